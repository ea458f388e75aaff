"""The files of this package: uncompressed .npz archives with a JSON header, so that arrays can be mapped."""

import json
import math
import os
import struct
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import DTypeLike

from pvqcv.core._internal import atomic_writer

VERSION = 1
MAP_FROM_BYTES = 8 << 20
_DAMAGE = (
    zipfile.BadZipFile, struct.error, EOFError, OSError, RuntimeError, SyntaxError, TokenError,
    ArithmeticError, LookupError, TypeError, ValueError,
)  # fmt: skip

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
    with open(path, "rb") as stream, _reported_as(f"{path}: not a pvqcv {content}, or a damaged one"):
        with zipfile.ZipFile(stream) as archive:
            arrays = {
                entry.filename.removesuffix(".npy"): _read_array(stream, archive, entry)
                for entry in archive.infolist()
            }
        header = json.loads(arrays.pop("header").tobytes())
        found, version = str(header["format"]), header["version"]
    if found != _format_name(content):
        raise ValueError(f"{path}: not a pvqcv {content}, but a {found[:40]!r} file")
    if version != VERSION:
        raise ValueError(f"{path}: this pvqcv reads format {VERSION}, not {version!r:.20}; upgrade pvqcv")
    with _reported_as(f"{path}: the {content} is damaged"):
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


@contextmanager
def _reported_as(message: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error) or "it ends early"
        raise ValueError(f"{message} ({cause})") from error


def _read_array(stream: BinaryIO, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> np.ndarray:
    if entry.compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{entry.filename} is compressed")
    with archive.open(entry) as member:
        np.lib.format.read_magic(member)
        shape, column_major, dtype = np.lib.format.read_array_header_1_0(member)
        start, size = member.tell(), math.prod(shape) * dtype.itemsize
        if column_major or dtype.kind not in "iuf" or start + size != entry.file_size:
            raise ValueError(f"{entry.filename} is not the array that it claims to be")
        if size < MAP_FROM_BYTES:
            return np.frombuffer(member.read(size), dtype).reshape(shape)
        while member.read(1 << 20):  # zipfile verifies the checksum at the end
            pass
    stream.seek(entry.header_offset)
    name_bytes, extra_bytes = struct.unpack("<26xHH", stream.read(30))  # a zip entry's local header
    offset = stream.tell() + name_bytes + extra_bytes + start
    return np.asarray(np.memmap(stream, dtype, "r", offset, shape))
