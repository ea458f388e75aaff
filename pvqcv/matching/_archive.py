"""The files of this package: uncompressed .npz archives with a JSON header, so that arrays can be mapped."""

import json
import os
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from pvqcv.core._internal import atomic_writer, damage_reported_as, read_npz

VERSION = 1

Header = dict[str, Any]
Arrays = dict[str, np.ndarray]
Pieces = Mapping[str, Sequence[np.ndarray]]  # each array as one or more runs of its rows


def write_archive(path: str | os.PathLike[str], content: str, header: Header, arrays: Pieces) -> None:
    text = json.dumps({"format": _format_name(content), "version": VERSION, **header})
    with atomic_writer(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        for name, pieces in {"header": [np.frombuffer(text.encode(), np.uint8)], **arrays}.items():
            dtype = pieces[0].dtype.newbyteorder("<")
            shape = (sum(map(len, pieces)), *pieces[0].shape[1:])
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                description = {"descr": dtype.str, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(member, description)
                for piece in pieces:
                    member.write(np.ascontiguousarray(piece, dtype).reshape(-1).view(np.uint8).data)


@contextmanager
def read_archive(path: str | os.PathLike[str], content: str) -> Iterator[tuple[Header, Arrays]]:
    """Read a file of that `content`. An error raised within the block is reported as damage to the file."""
    with open(path, "rb") as stream, damage_reported_as(f"{path}: not a pvqcv {content}, or a damaged one"):
        header, arrays = read_npz(stream)
        found, version = str(header["format"]), header["version"]
    if found != _format_name(content):
        raise ValueError(f"{path}: not a pvqcv {content}, but a {found[:40]!r} file")
    if version != VERSION:
        raise ValueError(f"{path}: this pvqcv reads format {VERSION}, not {version!r:.20}; upgrade pvqcv")
    with damage_reported_as(f"{path}: the {content} is damaged"):
        yield header, arrays


def stored_array(arrays: Arrays, name: str, dtype: DTypeLike, *shape: int | None) -> np.ndarray:
    """The array of that name, if it is as expected. None stands for any length."""
    array = arrays[name]
    fits = array.ndim == len(shape) and all(b in (a, None) for a, b in zip(array.shape, shape, strict=True))
    if array.dtype != np.dtype(dtype).newbyteorder("<") or not fits:
        raise ValueError(f"{name} is {array.dtype} of shape {array.shape}")
    if array.dtype.kind == "f" and array.size and not np.isfinite([array.min(), array.max()]).all():
        raise ValueError(f"{name} is not finite")
    return array


def _format_name(content: str) -> str:
    return f"pvqcv {content}".replace(" ", "-")
