"""The designs by name, and their Verilog."""

import json
import math
import os
import re
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import whole_number
from pvqcv.detection._internal import (
    BLOCK_BINS,
    CELL,
    MAX_PULSES,
    Model,
    SvmSettings,
    load_model,
    plan_frame,
)

from .layouts._dense_layout import DenseLayout
from .layouts._layout import Layout, matched_groups
from .layouts._levels import check_frame, dense_levels, plan_levels
from .layouts._memories import ceil_div
from .layouts._processor_layout import BLOCK_AREA, BLOCK_SIDE, BlockGrid
from .layouts._pyramid_layout import Pyramid, stream_length
from .network._program import Engine, Program, program_of


class VectorSize(NamedTuple):
    n: int
    k: int


DEFAULT_MODEL = "pedestrian"  # the one whose window the routed designs have
DOT_UNITS = ("serial-mac", "serial", "crossbar", "replicated", "parallel-mac")
NETWORKS = ("network", "network-mac")
DENSE_DETECTORS = ("dense", "dense-mac")
DESIGNS = (
    "detector",
    "multiscale",
    *DOT_UNITS,
    "encoder",
    "convolver",
    "matcher",
    "convolution",
    "matching",
    *NETWORKS,
    *DENSE_DETECTORS,
)
DEFAULT_SIZES = {"convolver": VectorSize(n=63, k=10), "matcher": VectorSize(n=64, k=32)}
DEFAULT_SIZES |= {"convolution": DEFAULT_SIZES["convolver"], "matching": DEFAULT_SIZES["matcher"]}
_OPTIONS = {
    "detector": ("k", "width", "groups"),
    "multiscale": ("k", "width", "height", "min_height", "max_height", "groups", "pipelines"),
    "convolution": ("k", "width", "height", "kernels", "stride"),
    "matching": ("n", "k", "database"),
    **dict.fromkeys((*NETWORKS, *DENSE_DETECTORS), ("width", "height", "bands")),
}
_MAX_WIDTH = 16384
_MAX_PIPELINES = 8
_FEW_WORDS = 128  # a unit's weights may be zeros that count
_ZEROED = re.compile(r"  initial begin\n(?:    (\w+)\[\d+\] = \d+'h0+;\n)+  end\n")
_MANY_WORDS = 4096
_FILLED = re.compile(r"  initial begin\n(?:    (\w+)\[\d+\] = (\d+)'h\w+;\n)+  end\n")
_BAND_COPY = re.compile(r"  always @\(posedge clk\)\n    \\?band_copy")  # synthesis must not merge these

Contents = NDArray[np.int8] | Program  # the SVM's weights, or the dense network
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
    pyramid: Pyramid | None = None
    grid: BlockGrid | None = None
    database: int | None = None  # descriptors
    engine: Engine | None = None
    dense: DenseLayout | None = None

    @classmethod
    def detector(cls, layout: Layout, gain_floor_bits: int) -> "Circuit":
        return cls("detector", BLOCK_BINS, gain_floor_bits=gain_floor_bits, **vars(layout))

    @classmethod
    def network(cls, engine: Engine) -> "Circuit":
        return cls(NETWORKS[engine.multiplies], 0, 0, engine=engine)

    @classmethod
    def dense_detector(cls, layout: DenseLayout, engine: Engine) -> "Circuit":
        return cls(DENSE_DETECTORS[engine.multiplies], 0, 0, engine=engine, dense=layout)

    def with_pyramid(self, pyramid: Pyramid) -> "Circuit":
        """The multi-scale detector whose pipelines end in this one-level detector."""
        return replace(self, design="multiscale", pyramid=pyramid)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Circuit":
        names = {key: name for name, key in _RECORD_KEYS.items()}
        values = {names.get(key, key): value for key, value in record.items()}
        if "pyramid" in values:
            values["pyramid"] = Pyramid.from_record(values["pyramid"])
        if "grid" in values:
            values["grid"] = BlockGrid(**values["grid"])
        if "engine" in values:
            values["engine"] = Engine.from_record(values["engine"])
        if "dense" in values:
            values["dense"] = DenseLayout.from_record(values["dense"])
        return cls(**values)

    def as_record(self) -> dict[str, Any]:
        """As calibration.json and the reports of synthesis hold it."""
        record = {
            _RECORD_KEYS.get(name, name): value for name, value in asdict(self).items() if value is not None
        }
        return json.loads(json.dumps(record))

    @property
    def layout(self) -> Layout:
        return Layout(self.width, self.k, self.window_rows, self.window_columns, self.groups)


def pvq_model(model: ModelName | Model, k: int | None) -> Model:
    """A model, with another K if one is given."""
    loaded = model if isinstance(model, Model) else load_model(model)
    if loaded.settings.features != "pvq":
        raise ValueError(f"the hardware reads PVQ features, but this model's are {loaded.settings.features}")
    return loaded if k is None else replace(loaded, settings=replace(loaded.settings, k=k))


def describe(design: str, model: Model, **options: Any) -> Circuit:
    """Check a design's options, which are those of `verilog`, and fill in the missing ones."""
    if design not in DESIGNS:
        raise ValueError(f"design must be one of {', '.join(DESIGNS)}; got {design!r}")
    given = {name: value for name, value in options.items() if value is not None}
    allowed = _OPTIONS.get(design, ("n",) if design.endswith("-mac") else ("n", "k"))
    for name in sorted(given.keys() - allowed):
        raise ValueError(f"{name} does not apply to {design}, which takes only {', '.join(allowed)}")
    if design in NETWORKS:
        return Circuit.network(_engine(design, model, **given))
    if design in DENSE_DETECTORS:
        return _describe_dense(design, model, **given)
    default = DEFAULT_SIZES.get(design, VectorSize(n=BLOCK_BINS, k=model.settings.k))
    k = whole_number(given.pop("k", default.k), "k", 2, MAX_PULSES)
    if design == "detector":
        return _describe_detector(replace(model.settings, k=k), **given)
    if design == "multiscale":
        return _describe_multiscale(pvq_model(model, k), **given)
    if design == "convolution":
        return _describe_convolution(k, **given)
    n = whole_number(given.get("n", default.n), "n", 32 if design in ("encoder", "matching") else 2, 128)
    if design == "matching":
        return Circuit(design, n, k, database=whole_number(given.get("database", 2000), "database", 1, 2**16))
    gain_floor_bits = model.settings.gain_floor_bits if design == "encoder" else 0
    return Circuit(design, n, 0 if design.endswith("-mac") else k, gain_floor_bits=gain_floor_bits)


def _describe_detector(settings: SvmSettings, width: int = 1920, groups: int | None = None) -> Circuit:
    whole_number(width, "width", settings.window_width, _MAX_WIDTH)
    windows = (width + 2 * settings.border - settings.window_width + CELL // 2) // CELL + 1
    return _detector(settings, stream_length(settings.window_width, windows), groups)


def _describe_multiscale(
    model: Model,
    width: int = 1920,
    height: int = 1080,
    groups: int | None = None,
    pipelines: int = 1,
    **heights: Any,
) -> Circuit:
    check_frame(width, height)
    pyramid = Pyramid.of(model.settings, width, height, plan_levels(model, height, width, **heights))
    pyramid = replace(pyramid, pipelines=whole_number(pipelines, "pipelines", 1, _MAX_PIPELINES))
    widest = whole_number(max(axis.length for axis in pyramid.across), "the widest level", 1, _MAX_WIDTH)
    return _detector(model.settings, widest, groups).with_pyramid(pyramid)


def _describe_convolution(
    k: int, width: int = 640, height: int = 480, kernels: int = 16, stride: int = 4
) -> Circuit:
    for name, side, minimum in (("width", width, 4 * BLOCK_SIDE), ("height", height, BLOCK_SIDE)):
        if whole_number(side, name, minimum, _MAX_WIDTH) % BLOCK_SIDE:
            raise ValueError(f"{name} must be a multiple of {BLOCK_SIDE}; got {side}")
    return Circuit("convolution", BLOCK_AREA - 1, k, grid=BlockGrid.of(width, height, kernels, stride))


def _describe_dense(
    design: str, model: Model, width: int = 640, height: int = 480, bands: int | None = None
) -> Circuit:
    layout = dense_layout(model, width, height)
    return Circuit.dense_detector(layout, _engine(design, model, width, height, bands))


def dense_layout(model: Model, width: int, height: int) -> DenseLayout:
    """Refuses a model or size for which the design's boxes would not be the software's."""
    check_frame(width, height)
    levels = dense_levels(model, height, width)
    assert model.dense
    lacking = {
        "zoom levels": model.dense.zoom,
        "SVM beside the network": plan_frame(model, height, width, None, math.inf, None).windows.levels,
        "relighting": model.relighting,
    }
    if names := [name for name, is_needed in lacking.items() if is_needed]:
        raise ValueError(
            f"the design has no {' and no '.join(names)}, which this model needs: "
            "use `add-only`, or a model from `adapt --weight-pulses`"
        )
    layout = DenseLayout.of(model.dense, width, height, levels)
    if layout.obstacle:
        raise ValueError(layout.obstacle)
    return layout


def _engine(
    design: str, model: Model, width: int = 640, height: int = 480, bands: int | None = None
) -> Engine:
    check_frame(width, height)
    multiplies = design.endswith("-mac")
    levels = tuple(level.tile_grid for level in dense_levels(model, height, width))
    assert model.dense
    if not (multiplies or model.dense.network.pulse_ratio):
        raise ValueError(
            f"this model's weights are not pulses: train it with --weight-pulses, or use {design}-mac"
        )
    rows = max(rows for rows, _ in levels)
    # Two rows of tiles fill one of an ECP5's blocks.
    bands = whole_number(ceil_div(rows, 2) if bands is None else bands, "bands", 1, rows)
    return program_of(model.dense.network, levels, bands, multiplies).engine


def contents(circuit: Circuit, model: Model) -> Contents:
    """What a design takes from a model."""
    if not (engine := circuit.engine):
        return model.weights
    assert model.dense
    return program_of(model.dense.network, engine.levels, engine.bands, engine.multiplies)


def _detector(settings: SvmSettings, widest: int, groups: int | None) -> Circuit:
    layout = Layout(widest, settings.k, *settings.window_blocks, groups=1)
    if groups is not None:
        whole_number(groups, "groups", 1, layout.window_columns)
    return Circuit.detector(
        replace(layout, groups=groups or matched_groups(layout)), settings.gain_floor_bits
    )


def missing_extra(error: ImportError) -> ImportError:
    return ImportError(f"the designs need {error.name}: pip install 'pvqcv[hardware]'", name=error.name)


def build(circuit: Circuit, weights: Contents) -> Any:
    """The Amaranth component, with a model's weights if it takes any."""
    try:
        from ._designs import _convolver, _detector, _dot, _encoder, _matcher, _multiscale, _processors
        from .dense._detector import DenseDetector
        from .network._engine import NetworkEngine
    except ModuleNotFoundError as error:
        raise missing_extra(error) from error

    if isinstance(weights, Program):
        return DenseDetector(circuit.dense, weights) if circuit.dense else NetworkEngine(weights)
    match circuit.design:
        case "detector":
            return _detector.StreamingDetector(circuit.layout, weights, circuit.gain_floor_bits)
        case "multiscale":
            assert circuit.pyramid
            return _multiscale.MultiscaleDetector(
                circuit.pyramid, circuit.layout, weights, circuit.gain_floor_bits
            )
        case "encoder":
            return _encoder.Encoder(circuit.n, circuit.k, circuit.gain_floor_bits)
        case "convolution":
            assert circuit.grid
            return _processors.ConvolutionProcessor(circuit.grid, circuit.k)
        case "matching":
            assert circuit.database
            return _processors.KeypointProcessor(circuit.n, circuit.k, circuit.database)
        case "convolver":
            return _convolver.Convolver(circuit.n, circuit.k)
        case "matcher":
            return _matcher.Matcher(circuit.n, circuit.k)
    units = (_dot.SerialMac, _dot.SerialPvq, _dot.Crossbar, _dot.Replicated, _dot.ParallelMac)
    return units[DOT_UNITS.index(circuit.design)](np.resize(weights, circuit.n).tolist(), circuit.k)


def as_verilog(component: Any, name: str, tables: Path | None = None) -> str:
    """Long tables go to files in the folder `tables`, if one is given, which Yosys reads much faster."""
    from amaranth.back import verilog

    text = _ZEROED.sub(_zeroing_loop, verilog.convert(component, name=name, emit_src=False))
    return _BAND_COPY.sub(r"  (* keep *)\n\g<0>", _FILLED.sub(lambda match: _filling(match, tables), text))


def _filling(match: re.Match[str], tables: Path | None) -> str:
    """A long table becomes one constant, since simulators compile a line for each word slowly."""
    name, width, words = match[1], int(match[2]), re.findall(r"'h(\w+);", match[0])
    if len(words) < _MANY_WORDS or width % 4:
        return match[0]
    if tables:
        file = f"table{match.start()}.hex"
        (tables / file).write_text("\n".join(words))
        return f'  initial $readmemh("{file}", {name});\n'
    digits, i = "".join(word.zfill(width // 4) for word in reversed(words)), f"{name}_word"
    return (
        f"  localparam [{4 * len(digits) - 1}:0] {name}_words = {4 * len(digits)}'h{digits};\n"
        f"  integer {i};\n  initial for ({i} = 0; {i} < {len(words)}; {i} = {i} + 1) "
        f"{name}[{i}] = {name}_words[{width} * {i} +: {width}];\n"
    )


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
    height: int | None = None,
    min_height: float | None = None,
    max_height: float | None = None,
    pipelines: int | None = None,
    kernels: int | None = None,
    stride: int | None = None,
    database: int | None = None,
    bands: int | None = None,
) -> str:
    """The Verilog of a design. It needs the `hardware` extra.

    Parameters
    ----------
    design : str, default "detector"
        - "dense": an add-only model whole, from colour frames to candidate boxes, which `fuse` joins.
          "dense-mac" has multipliers in its engine, and takes 8-bit weights too.
        - "network": the dense network of an add-only model. "network-mac" runs any, with multipliers.
        - "multiscale": grey frames to the SVM's candidate boxes at every scale.
        - "detector": its core, which scores the windows of one level.
        - "convolution" and "matching": the processors of the paper's figs. 6 and 7.
        - "convolver" and "matcher": their last units.
        - "serial-mac", "serial", "crossbar", "replicated" and "parallel-mac": the dot-product units of
          figs. 3 and 4.
        - "encoder": the PVQ encoder.
    model : str or path, default "pedestrian"
        Its SVM gives the weights and K. A dot-product unit starts with the first `n` weights.
    k : int, optional
        Pulses in a vector. By default 10 for fig. 6, 32 for fig. 7, and otherwise the model's.
    n : int, optional
        Dimensions of a vector, up to 128. By default 63 for fig. 6, 64 for fig. 7, and otherwise 36.
    width, height : int, optional
        Of a frame, in pixels: by default 1920x1080, or for "convolution", "dense" and "network" 640x480.
        "detector" takes only `width`, which is its widest level without the border.
    groups : int, optional
        Groups of adders in a detector's scorer. By default the fewest that keep up with a pixel a cycle.
    min_height, max_height : float, optional
        For "multiscale": the heights to search, as for `pvqcv.Detector`.
    pipelines : int, optional
        For "multiscale": how many frames are searched at once, from 1 to 8. `estimate` tells how many
        pipelines and groups a frame rate needs.
    kernels, stride : int, optional
        For "convolution", as for `estimate_convolution`: 16 and 4 by default.
    database : int, optional
        For "matching": the descriptors that it holds in block RAM, 2,000 by default.
    bands : int, optional
        For "dense" and "network": rows of lanes. By default one for every 64 pixels down the finest level.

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
        If an option is out of range or does not apply to the design, or the design cannot run the model.

    Examples
    --------
    >>> "module serial_mac(" in verilog("serial-mac", n=8)
    True
    """
    loaded = pvq_model(model, None)
    circuit = describe(
        design,
        loaded,
        k=k,
        n=n,
        width=width,
        groups=groups,
        height=height,
        min_height=min_height,
        max_height=max_height,
        pipelines=pipelines,
        kernels=kernels,
        stride=stride,
        database=database,
        bands=bands,
    )
    return as_verilog(build(circuit, contents(circuit, loaded)), design.replace("-", "_"))
