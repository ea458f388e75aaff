"""Reading .npz archives with a JSON header, which may be damaged: models, indexes and transforms."""

import json
import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np

MAP_FROM_BYTES = 8 << 20

# What zipfile, NumPy's header parser and json raise on bytes that they do not expect.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError, RuntimeError, SyntaxError, TokenError,
    ArithmeticError, LookupError, TypeError, ValueError,
)  # fmt: skip


@contextmanager
def damage_reported_as(message: str) -> Iterator[None]:
    """Turn any error that bad bytes can cause into a ValueError with this message and the cause."""
    try:
        yield
    except _DAMAGE as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error) or "it ends early"
        raise ValueError(f"{message} ({cause})") from error


def read_npz(stream: BinaryIO, *, max_bytes: int | None = None) -> tuple[Any, dict[str, np.ndarray]]:
    """The header, and the other arrays, read-only. Call it within `damage_reported_as`.

    Unlike `np.load`, this bounds the memory that a file can claim, and always reaches each checksum.
    With `max_bytes`, the file may be compressed, and unpack to that much. Without, it may be of any size,
    but must be uncompressed and in row order, because large arrays are then mapped.
    """
    mappable = max_bytes is None
    with zipfile.ZipFile(stream) as archive:
        entries = archive.infolist()
        if max_bytes is not None and sum(entry.file_size for entry in entries) > max_bytes:
            raise ValueError(f"it unpacks to more than {max_bytes >> 20} MiB")
        arrays = {
            entry.filename.removesuffix(".npy"): _read_array(stream, archive, entry, mappable=mappable)
            for entry in entries
        }
    return json.loads(arrays.pop("header").tobytes()), arrays


def _read_array(
    stream: BinaryIO, archive: zipfile.ZipFile, entry: zipfile.ZipInfo, *, mappable: bool
) -> np.ndarray:
    if mappable and entry.compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{entry.filename} is compressed")
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("unknown compression")
    with archive.open(entry) as member:
        np.lib.format.read_magic(member)
        shape, column_major, dtype = np.lib.format.read_array_header_1_0(member)
        start, size = member.tell(), math.prod(shape) * dtype.itemsize
        if (mappable and column_major) or dtype.kind not in "iuf" or start + size != entry.file_size:
            raise ValueError(f"{entry.filename} is not the array of integers or floats that it should be")
        if not mappable or size < MAP_FROM_BYTES:
            return np.frombuffer(member.read(size), dtype).reshape(shape, order="F" if column_major else "C")
        while member.read(1 << 20):  # zipfile verifies the checksum at the end
            pass
    stream.seek(entry.header_offset)
    name_bytes, extra_bytes = struct.unpack("<26xHH", stream.read(30))  # a zip entry's local header
    offset = stream.tell() + name_bytes + extra_bytes + start
    return np.asarray(np.memmap(stream, dtype, "r", offset, shape))
