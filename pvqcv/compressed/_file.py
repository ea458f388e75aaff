"""The .pvq file. docs/reference/stored-files.md gives its layout."""

import dataclasses
import json
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import unpack_pulses

from . import _arguments, _pulse_lists
from ._arguments import Shape
from ._codec import Codec, Layout
from ._pulse_lists import index_bits
from ._scalars import Scalars, field_bits

MAGIC = b"\x89PVQ\r\n"
VERSION = 1
_PREFIX = struct.Struct("<6sHI")  # magic, version, the header's length
_CHECKSUM = struct.Struct("<I")


class Contents(NamedTuple):
    """The arguments of `Packed`."""

    layout: Layout
    scalars: Scalars
    pulses: NDArray[np.uint16]
    energy: NDArray[np.int32]


def file_size(shape: Sequence[int], codec: Codec) -> int:
    """The size of a .pvq file, which does not depend on what the signal holds.

    Parameters
    ----------
    shape : sequence of int
        The signal's shape, with its channels if it has any.
    codec : Codec
        The settings.

    Returns
    -------
    int
        The length of `Packed.to_bytes()`, in bytes.

    Raises
    ------
    ValueError
        If `encode_signal` would refuse that shape.

    Examples
    --------
    >>> from pvqcv.compressed import Codec, file_size
    >>> round(8 * file_size((1080, 1920), Codec()) / (1080 * 1920), 2)  # bits a pixel
    0.99
    """
    layout = Layout(codec, _checked_shape(shape))
    return _PREFIX.size + len(_header(layout)) + _body_size(layout) + _CHECKSUM.size


def write(layout: Layout, scalars: Scalars, pulses: NDArray[np.uint16]) -> bytes:
    header = _header(layout)
    parts = [_PREFIX.pack(MAGIC, VERSION, len(header)), header, scalars.ranges.astype("<f4").tobytes()]
    for channel in range(layout.channels):
        for field, levels in enumerate(scalars.levels[channel].astype("<u4", copy=False)):
            parts += _column_parts(levels.view(np.uint8).reshape(-1, 4), field_bits(layout.codec, field))
        for _, positions, first, k in layout.vectors(channel):
            indices = _pulse_lists.to_indices(pulses[channel], first, k, positions, layout.transform.size)
            parts += _column_parts(indices, index_bits(len(positions), k))
    data = b"".join(parts)
    return data + _CHECKSUM.pack(zlib.crc32(data))


def read(
    data: bytes | bytearray | memoryview, check: Callable[[Codec, Shape], None] | None = None
) -> Contents:
    """Nothing is allocated until the file has proved as long as it claims, and `check` has not raised."""
    view = memoryview(data).cast("B")
    if view[: len(MAGIC)] != MAGIC:
        raise ValueError("not a PVQ file" if len(view) else "the file is empty")
    if len(view) < _PREFIX.size + _CHECKSUM.size:
        raise ValueError("the PVQ file is cut short")
    _, version, header_size = _PREFIX.unpack_from(view)
    if version != VERSION:
        raise ValueError(f"the PVQ file has format version {version}, but this pvqcv reads version {VERSION}")
    if zlib.crc32(view[: -_CHECKSUM.size]) != _CHECKSUM.unpack(view[-_CHECKSUM.size :])[0]:
        raise ValueError("the PVQ file is damaged or cut short: its checksum is wrong")
    contents = view[_PREFIX.size : -_CHECKSUM.size]
    with _reported_as_damage():
        codec, shape = _parse_header(contents[:header_size])
    if check:
        check(codec, shape)
    with _reported_as_damage():
        return _read_body(Layout(codec, shape), contents[header_size:])


@contextmanager
def _reported_as_damage() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"the PVQ file is damaged: {error}") from error


def _header(layout: Layout) -> bytes:
    settings = {field.name: getattr(layout.codec, field.name) for field in dataclasses.fields(Codec)}
    return json.dumps({"shape": layout.shape, **settings}, separators=(",", ":")).encode()


def _parse_header(text: memoryview) -> tuple[Codec, Shape]:
    try:
        settings = json.loads(bytes(text))
    except (ValueError, RecursionError):
        raise ValueError("its header is not JSON") from None
    names = {"shape", *(field.name for field in dataclasses.fields(Codec))}
    if not isinstance(settings, dict) or set(settings) != names:
        raise ValueError(f"its header must give exactly {', '.join(sorted(names))}")
    shape = _checked_shape(settings.pop("shape"))
    return Codec(**settings), shape


def _checked_shape(shape: Sequence[int]) -> Shape:
    if not _arguments.is_sequence(shape):
        raise ValueError(f"shape must be a sequence of lengths; got {shape!r}")
    return _arguments.whole_numbers(shape, "a length", len(shape), "axis", 1, _arguments.MAX_SAMPLES)


def _read_body(layout: Layout, body: memoryview) -> Contents:
    if len(body) != (needed := _body_size(layout)):
        raise ValueError(f"shape {layout.shape} needs {needed:,} bytes of codes, but it has {len(body):,}")
    channels, fields, blocks = layout.channels, 1 + len(layout.positions), layout.blocks
    ranges = np.frombuffer(body, "<f4", channels * fields * 2).reshape(channels, fields, 2).astype(np.float32)
    columns = _Columns(body[ranges.nbytes :], blocks)
    levels = np.empty((channels, fields, blocks), np.uint32)
    energy = np.empty((channels, fields - 1, blocks), np.int32)
    pulses = np.zeros((channels, blocks, layout.pulse_pitch), np.uint16)
    for channel in range(channels):
        for field in range(fields):
            levels[channel, field] = columns.next(field_bits(layout.codec, field), 4).view("<u4")[:, 0]
        for number, positions, first, k in layout.vectors(channel):
            bits = index_bits(len(positions), k)
            indices = columns.next(bits, -(-bits // 8))
            for batch in _pulse_lists.batches(indices, layout.transform.size):
                points = unpack_pulses(indices[batch], len(positions), k)
                pulses[channel, batch, first : first + k] = _pulse_lists.from_points(points, positions)
                energy[channel, number, batch] = np.einsum("ij,ij->i", points, points)
    # A quantised level reads as a tiny float, so one test covers both kinds of field.
    if not (np.isfinite(ranges).all() and np.isfinite(levels.view(np.float32)).all()):
        raise ValueError("a DC or gain is not finite")
    if (ranges[..., 0] > ranges[..., 1]).any():
        raise ValueError("a quantiser's range runs backwards")
    return Contents(layout, Scalars(ranges, levels), pulses, energy)


def _body_size(layout: Layout) -> int:
    def channel_size(channel: int) -> int:
        scalar_bits = [field_bits(layout.codec, field) for field in range(1 + len(layout.positions))]
        shape_bits = [index_bits(len(vector.positions), vector.k) for vector in layout.vectors(channel)]
        return 8 * len(scalar_bits) + sum(_column_size(layout.blocks, n) for n in scalar_bits + shape_bits)

    return channel_size(0) + (layout.channels - 1) * channel_size(1)


def _column_size(count: int, bits: int) -> int:
    return bits // 8 * count + bits % 8 * -(-count // 8)


def _column_parts(numbers: NDArray[np.uint8], bits: int) -> list[bytes]:
    """Little-endian numbers, one a row: the whole bytes of each, then a plane for each further bit."""
    whole, extra = divmod(bits, 8)
    last = numbers[:, whole : whole + 1].flatten()
    planes = [np.packbits(last & (1 << bit)).tobytes() for bit in range(extra)]
    if not whole:
        return planes
    return [numbers[:, :whole].view(f"V{whole}").copy().tobytes(), *planes]  # a row at a time is quicker


class _Columns:
    """Reads back what `_column_parts` wrote, one column after another."""

    def __init__(self, data: memoryview, count: int) -> None:
        self._rest, self._count = np.frombuffer(data, np.uint8), count

    def next(self, bits: int, width: int) -> NDArray[np.uint8]:
        whole, extra = divmod(bits, 8)
        numbers = np.zeros((self._count, width), np.uint8)
        numbers[:, :whole] = self._take(whole * self._count).reshape(self._count, whole)
        for bit in range(extra):
            numbers[:, whole] |= np.unpackbits(self._take(-(-self._count // 8)), count=self._count) << bit
        return numbers

    def _take(self, size: int) -> NDArray[np.uint8]:
        taken, self._rest = self._rest[:size], self._rest[size:]
        return taken
