"""The designs by name, and their Verilog."""

import os
import re
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import whole_number
from pvqcv.detection._internal import BLOCK_BINS, CELL, HALO, MAX_PULSES, Model, Settings, load_model

from ._layout import Layout, matched_groups


class VectorSize(NamedTuple):
    n: int
    k: int


DEFAULT_MODEL = "pedestrian"  # the one whose window the routed designs have
DOT_UNITS = ("serial-mac", "serial", "crossbar", "replicated", "parallel-mac")
DESIGNS = ("detector", *DOT_UNITS, "encoder", "convolver", "matcher")
DEFAULT_SIZES = {"convolver": VectorSize(n=63, k=10), "matcher": VectorSize(n=64, k=32)}
_MAX_WIDTH = 16384
_FEW_WORDS = 128  # a unit's weights may be zeros that count
_ZEROED = re.compile(r"  initial begin\n(?:    (\w+)\[\d+\] = \d+'h0+;\n)+  end\n")

ModelName = str | os.PathLike[str]
_RECORD_KEYS = {"gain_floor_bits": "quiet_bits"}  # where a field's key in files is not its name


@dataclass(frozen=True)
class Circuit:
    """All that decides a design's size. A field that does not apply to it is 0."""

    design: str
    n: int
    k: int
    width: int = 0
    window_rows: int = 0
    window_columns: int = 0
    groups: int = 0
    gain_floor_bits: int = 0
    dsp: bool = True  # whether synthesis may use multiplier blocks

    @classmethod
    def detector(cls, layout: Layout, gain_floor_bits: int) -> "Circuit":
        return cls("detector", BLOCK_BINS, gain_floor_bits=gain_floor_bits, **vars(layout))

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Circuit":
        return cls(**{field.name: record[_RECORD_KEYS.get(field.name, field.name)] for field in fields(cls)})

    def as_record(self) -> dict[str, Any]:
        """As calibration.json and the reports of synthesis hold it."""
        return {_RECORD_KEYS.get(name, name): value for name, value in vars(self).items()}

    @property
    def layout(self) -> Layout:
        return Layout(self.width, self.k, self.window_rows, self.window_columns, self.groups)


def pvq_model(model: ModelName | Model, k: int | None) -> Model:
    """A model, with another K if one is given."""
    loaded = model if isinstance(model, Model) else load_model(model)
    if loaded.settings.features != "pvq":
        raise ValueError(f"the hardware reads PVQ features, but this model's are {loaded.settings.features}")
    return loaded if k is None else replace(loaded, settings=replace(loaded.settings, k=k))


def stream_length(window: int, windows: int) -> int:
    """The pixels along one side of a level that has so many windows along it."""
    return window + CELL * (windows - 1) + 2 * HALO


def describe(
    design: str, settings: Settings, *, k: int | None, n: int | None, width: int | None, groups: int | None
) -> Circuit:
    """Check a design's options, and fill in the missing ones."""
    if design not in DESIGNS:
        raise ValueError(f"design must be one of {', '.join(DESIGNS)}; got {design!r}")
    if k is not None and design.endswith("-mac"):
        raise ValueError(f"k does not apply to {design}, which takes no pulses")
    default_n, default_k = DEFAULT_SIZES.get(design, (BLOCK_BINS, settings.k))
    k = default_k if k is None else k
    whole_number(k, "k", 2, MAX_PULSES)
    if design == "detector":
        if n is not None:
            raise ValueError(f"n does not apply to the detector, whose blocks have {BLOCK_BINS} bins")
        return _describe_detector(replace(settings, k=k), 1920 if width is None else width, groups)
    if width is not None or groups is not None:
        raise ValueError(f"width and groups apply to the detector only, not to {design}")
    n = default_n if n is None else n
    whole_number(n, "n", 32 if design == "encoder" else 2, 128)
    gain_floor_bits = settings.gain_floor_bits if design == "encoder" else 0
    return Circuit(design, n, 0 if design.endswith("-mac") else k, gain_floor_bits=gain_floor_bits)


def _describe_detector(settings: Settings, width: int, groups: int | None) -> Circuit:
    rows, columns = settings.window_blocks
    whole_number(width, "width", settings.window_width, _MAX_WIDTH)
    windows = (width + 2 * settings.border - settings.window_width + CELL // 2) // CELL + 1
    layout = Layout(stream_length(settings.window_width, windows), settings.k, rows, columns, groups=1)
    if groups is not None:
        whole_number(groups, "groups", 1, columns)
    return Circuit.detector(
        replace(layout, groups=groups or matched_groups(layout)), settings.gain_floor_bits
    )


def missing_extra(error: ImportError) -> ImportError:
    return ImportError(f"the designs need {error.name}: pip install 'pvqcv[hardware]'", name=error.name)


def build(circuit: Circuit, weights: NDArray[np.int8]) -> Any:
    """The Amaranth component, with a model's weights if it takes any."""
    try:
        from ._designs import _convolver, _detector, _dot, _encoder, _matcher
    except ModuleNotFoundError as error:
        raise missing_extra(error) from error

    match circuit.design:
        case "detector":
            return _detector.StreamingDetector(circuit.layout, weights, circuit.gain_floor_bits)
        case "encoder":
            return _encoder.Encoder(circuit.n, circuit.k, circuit.gain_floor_bits)
        case "convolver":
            return _convolver.Convolver(circuit.n, circuit.k)
        case "matcher":
            return _matcher.Matcher(circuit.n, circuit.k)
    units = (_dot.SerialMac, _dot.SerialPvq, _dot.Crossbar, _dot.Replicated, _dot.ParallelMac)
    return units[DOT_UNITS.index(circuit.design)](np.resize(weights, circuit.n).tolist(), circuit.k)


def as_verilog(component: Any, name: str) -> str:
    from amaranth.back import verilog

    return _ZEROED.sub(_zeroing_loop, verilog.convert(component, name=name, emit_src=False))


def _zeroing_loop(match: re.Match[str]) -> str:
    """In place of a line for each word, which would be most of the file. Nothing reads these zeros."""
    name, words = match[1], match[0].count("=")
    if words <= _FEW_WORDS:
        return match[0]
    i = f"{name}_word"
    loop = f"  integer {i};\n  initial for ({i} = 0; {i} < {words}; {i} = {i} + 1) {name}[{i}] = 0;\n"
    return f"`ifndef SYNTHESIS\n{loop}`endif\n"


def verilog(
    design: str = "detector",
    model: ModelName = DEFAULT_MODEL,
    *,
    k: int | None = None,
    n: int | None = None,
    width: int | None = None,
    groups: int | None = None,
) -> str:
    """The Verilog of a design. It needs the `hardware` extra.

    Parameters
    ----------
    design : str, default "detector"
        "detector" scores the windows of one pyramid level. "serial-mac", "serial", "crossbar", "replicated"
        and "parallel-mac" are the dot-product units of the paper's figs. 3 and 4. "encoder" is the PVQ
        encoder, and "convolver" and "matcher" are the last units of figs. 6 and 7.
    model : str or path, default "pedestrian"
        Its SVM gives the weights and K. A dot-product unit starts with the first `n` weights.
    k : int, optional
        Pulses in a vector. By default 10 for the convolver, 32 for the matcher, and otherwise the model's.
    n : int, optional
        Dimensions of a vector, up to 128. By default 63 for the convolver, 64 for the matcher, and otherwise
        36. The detector's are fixed.
    width : int, optional
        The detector's widest level in pixels, before the border is added. 1920 by default.
    groups : int, optional
        The detector's groups of adders. By default the fewest that keep up with a pixel a cycle.

    Returns
    -------
    str
        One file. Its top module has the design's name, with "_" for "-".

    Raises
    ------
    ImportError
        If Amaranth is not installed.
    FileNotFoundError
        If there is no such model.
    ValueError
        If an option is out of range or does not apply to the design, or the model's features are not PVQ.

    Examples
    --------
    >>> "module serial_mac(" in verilog("serial-mac", n=8)
    True
    """
    loaded = pvq_model(model, None)
    circuit = describe(design, loaded.settings, k=k, n=n, width=width, groups=groups)
    return as_verilog(build(circuit, loaded.weights), design.replace("-", "_"))
