"""FPGAs, from the bundled data file and from users' own."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pvqcv.core._internal import parse_toml, read_text, real_number, whole_number

ROUTED_FAMILY = "ecp5"
_BUNDLED = Path(__file__).with_name("devices.toml")
_VERSION = 1


@dataclass(frozen=True)
class Device:
    """An FPGA's totals, and the traits of its family. `devices` gives the bundled ones.

    Parameters
    ----------
    name : str
        Used in reports.
    family : str
        Routed figures count only for "ecp5".
    logic : int
        Units of logic, each a `logic_unit`.
    multipliers : int
        Hard multipliers of at least 18x18 bits.
    ram_blocks : int
        Blocks of RAM.
    logic_unit : str
        Such as "LUT4", "LUT6" or "ALM".
    flip_flops_per_unit : float
        For each unit of logic.
    ram_shapes : sequence of (int, int)
        The words and bits that one block can be set to.
    clock_mhz : float, optional
        By default, what the design reached on an ECP5.
    logic_per_lut4 : float, optional
        Units of logic for each LUT4 of an ECP5. By default what synthesis gave for the family, or else 1.
    bandwidth_mb_s : float, optional
        The megabytes a second that its external memory sustains. A design that needs more does not fit.

    Raises
    ------
    ValueError
        If a number is out of range, or `ram_shapes` is not a list of pairs.

    Examples
    --------
    >>> from dataclasses import replace
    >>> half = replace(devices()["ecp5-25"], name="half", logic=12000, ram_blocks=28)
    >>> half.flip_flops
    12000
    """

    name: str
    family: str
    logic: int
    multipliers: int
    ram_blocks: int
    logic_unit: str
    flip_flops_per_unit: float
    ram_shapes: tuple[tuple[int, int], ...]
    clock_mhz: float | None = None
    logic_per_lut4: float | None = None
    bandwidth_mb_s: float | None = None

    def __post_init__(self) -> None:
        for name, minimum in (("logic", 1), ("multipliers", 0), ("ram_blocks", 0)):
            whole_number(getattr(self, name), name, minimum, 1e9)
        real_number(self.flip_flops_per_unit, "flip_flops_per_unit", 0.1, 100)
        for name, lowest in (("clock_mhz", 1), ("logic_per_lut4", 0.01)):
            if getattr(self, name) is not None:
                real_number(getattr(self, name), name, lowest, 1e4)
        if self.bandwidth_mb_s is not None:
            real_number(self.bandwidth_mb_s, "bandwidth_mb_s", 0, 1e9)
        if not isinstance(self.logic_unit, str):
            raise ValueError(f"logic_unit must be text; got {self.logic_unit!r}")
        try:
            shapes = tuple((words, bits) for words, bits in self.ram_shapes)
        except (TypeError, ValueError):
            shapes = ()
        if not shapes:
            raise ValueError(f"ram_shapes must be a list of [words, bits]; got {self.ram_shapes!r}")
        for size in (size for shape in shapes for size in shape):
            whole_number(size, "each size in ram_shapes", 1, 1e9)
        object.__setattr__(self, "ram_shapes", shapes)

    @property
    def flip_flops(self) -> int:
        """The device's total."""
        return int(self.logic * self.flip_flops_per_unit)

    @property
    def _block_bits(self) -> int:
        """The bits in one block of RAM."""
        return max(words * bits for words, bits in self.ram_shapes)


def devices(*files: str | os.PathLike[str]) -> dict[str, Device]:
    """The FPGAs that estimates can be made for.

    Parameters
    ----------
    *files : str or path
        TOML files of further devices, which may use or replace the bundled entries. Each starts with
        ``version = 1``. Its tables ``[families.NAME]`` and ``[devices.NAME]`` hold the fields of `Device`,
        and a device takes those that it lacks from its ``family``.

    Returns
    -------
    dict of str to Device
        The bundled devices and those of the files, by name.

    Raises
    ------
    OSError
        If a file cannot be read.
    ValueError
        If a file is faulty. The message names it, and the entry.

    Examples
    --------
    >>> devices()["ecp5-25"].ram_blocks
    56
    """
    families: dict[str, Any] = {}
    entries: dict[str, Any] = {}
    for path in (_BUNDLED, *files):
        try:
            tables = _read(path)
            families |= tables.get("families", {})
            entries |= tables.get("devices", {})
            found = {name: _device(name, entry, families) for name, entry in entries.items()}
        except ValueError as error:
            raise ValueError(f"{path}: {str(error).removeprefix(f'{Path(path)}: ')}") from error
    return found


def _read(path: str | os.PathLike[str]) -> dict[str, Any]:
    tables = parse_toml(read_text(Path(path)))
    if tables.pop("version", None) != _VERSION:
        raise ValueError(f"a device file must start with `version = {_VERSION}`")
    for name, table in tables.items():
        if name not in ("families", "devices"):
            raise ValueError(f"{name} is not one of version, families and devices")
        if not isinstance(table, dict) or not all(isinstance(entry, dict) for entry in table.values()):
            raise ValueError(f"{name} must hold one table for each name")
    return tables


def _device(name: str, entry: dict[str, Any], families: dict[str, Any]) -> Device:
    if entry.get("family") not in list(families):
        raise ValueError(f"{name}: family must be one of {', '.join(families)}; got {entry.get('family')!r}")
    try:
        return Device(name, **families[entry["family"]] | entry)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name}: {str(error).removeprefix('Device.__init__() ')}") from error


def with_bandwidth(device: Device, bandwidth_mb_s: float | None) -> Device:
    return device if bandwidth_mb_s is None else replace(device, bandwidth_mb_s=bandwidth_mb_s)


def find_device(device: str | Device, *files: str | os.PathLike[str]) -> Device:
    if isinstance(device, Device):
        return device
    known = devices(*files)
    if device not in known:
        raise ValueError(f"device must be one of {', '.join(known)}; got {device!r}")
    return known[device]
