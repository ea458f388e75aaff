"""The convolution processor of the paper's fig. 6, on 8x8 blocks and kernels."""

import math
from dataclasses import dataclass

from pvqcv.core._internal import whole_number
from pvqcv.detection._internal import MAX_PULSES

from .._circuits import DEFAULT_SIZES, Circuit
from ..layouts._layout import OVERLAPPED, PIXEL_BITS, WEIGHT_BITS
from ..layouts._levels import check_frame
from ..layouts._memories import ceil_div
from ..layouts._processor_layout import BLOCK_AREA, BLOCK_SIDE, TABLE_WORDS, BlockGrid
from ._calibration import clock_sources
from ._costs import memory_cost, part_costs, units_cost
from ._devices import Device, find_device, with_bandwidth
from ._estimate import Estimate
from ._schedules import convolving_cycles
from ._sizing import Candidate, Job, Part, check_rates, size


def estimate_convolution(
    width: int,
    height: int,
    fps: float,
    device: str | Device = "ecp5-25",
    *,
    kernels: int = 16,
    stride: int = 4,
    k: int = DEFAULT_SIZES["convolver"].k,
    clock_mhz: float | None = None,
    bandwidth_mb_s: float | None = None,
) -> Estimate:
    """Can the processor of fig. 6 apply so many 8x8 kernels to grey frames, at this stride and rate?

    Parameters
    ----------
    width, height : int
        Of a frame, in pixels.
    fps : float
        The frames a second to meet.
    device : str or Device, default "ecp5-25"
        A name from `devices()`, or a device of your own.
    kernels : int, default 16
        How many are applied to each frame.
    stride : int, default 4
        Pixels from one output to the next, from 1 to 8.
    k : int, default 10
        Pulses in a block's 63 AC coefficients.
    clock_mhz : float, optional
        By default the device's own clock, or else one that routed designs reached.
    bandwidth_mb_s : float, optional
        The megabytes a second that the external memory sustains. By default the device's, or else unlimited.

    Returns
    -------
    Estimate
        The smallest design that meets the rate. If it does not fit, `feasible` is False.

    Raises
    ------
    ValueError
        If a number is out of range, or the device is unknown.

    Examples
    --------
    >>> result = estimate_convolution(640, 480, 30, kernels=16, stride=4)
    >>> result.feasible, result.work["outputs"]
    (True, 302736)
    """
    check_frame(width, height)
    check_rates(fps, clock_mhz)
    grid = BlockGrid.of(width, height, kernels, stride)
    whole_number(k, "k", 1, MAX_PULSES)
    chip = with_bandwidth(find_device(device), bandwidth_mb_s)
    layer = _Layer(grid, kernels, stride, k, chip)
    outputs, blocks = layer.outputs, layer.blocks
    work = {"blocks": blocks, "outputs": outputs}
    plain = work | {"additions": outputs * (BLOCK_AREA - 1), "multiplications": outputs * BLOCK_AREA}
    coded = work | {
        "additions": outputs * (OVERLAPPED * (k + 1) - 1),
        "multiplications": outputs * OVERLAPPED * 2,
    }
    notes = [
        "The encoder rounds a running sum, so its codes are coarser than the software's closest points. "
        "No memory controller is counted."
    ]
    conventional = size(Job("parallel-mac", ("parallel-mac",), layer.on_pixels, plain), fps, chip, clock_mhz)
    job = Job(
        "convolver", clock_sources("convolution", "convolver", "encoder"), layer.on_pulses, coded, notes
    )
    return size(job, fps, chip, clock_mhz, conventional)


def _units_needed(cycles: int, budget: float) -> int:
    return ceil_div(cycles, max(math.floor(budget), 1))


@dataclass(frozen=True)
class _Layer:
    grid: BlockGrid
    kernels: int
    stride: int
    k: int
    device: Device

    @property
    def blocks(self) -> int:
        return self.grid.rows * self.grid.columns

    @property
    def outputs(self) -> int:
        return self.kernels * math.prod(
            (side - BLOCK_SIDE) // self.stride + 1 for side in (self.grid.height, self.grid.width)
        )

    def on_pulses(self, budget: float) -> list[Candidate]:
        """Transforms and encoders share out blocks, and convolvers tables. The design has one of each."""
        grid = self.grid
        circuit = Circuit("convolution", BLOCK_AREA - 1, self.k, grid=grid)
        costs, pixels, convolving = (
            part_costs(circuit, self.device),
            self.blocks * BLOCK_AREA,
            convolving_cycles(grid),
        )
        encoders, convolvers = _units_needed(pixels, budget), _units_needed(convolving, budget)
        parts = [
            Part("transform", ceil_div(pixels, encoders), costs["transform"] * encoders),
            Part("encoder", ceil_div(pixels, encoders), costs["block_encoder"] * encoders),
            Part("buffer", ceil_div(convolving, convolvers), costs["buffer"]),
            Part("convolver", ceil_div(convolving, convolvers), costs["convolver"] * convolvers),
        ]
        cycles = max(part.cycles for part in parts)
        # The slower half is always busy. The other adds the time of a band, and the transform that of a row.
        filling = min(parts[0].cycles, parts[-1].cycles) * grid.band + parts[0].cycles
        return [
            Candidate(
                parts,
                parallelism={"encoders": encoders, "convolvers": convolvers},
                cycles=cycles,
                latency=cycles + filling // grid.rows,
                traffic=len(grid.band_rows) * grid.tables * TABLE_WORDS,
                circuit=circuit,
            )
        ]

    def on_pixels(self, budget: float) -> list[Candidate]:
        device, pixels = self.device, self.grid.width * self.grid.height
        lanes, units = _units_needed(pixels, budget), _units_needed(self.outputs, budget)
        lines = memory_cost(
            ceil_div(self.grid.width, lanes), (BLOCK_SIDE + self.stride) * PIXEL_BITS * lanes, device
        )
        cost = units_cost(Circuit("parallel-mac", BLOCK_AREA, 0), units, device, device.multipliers)
        if self.kernels > units:
            cost += memory_cost(ceil_div(self.kernels, units), BLOCK_AREA * WEIGHT_BITS, device) * units
        parts = [
            Part("buffer", ceil_div(pixels, lanes), lines),
            Part("convolver", ceil_div(self.outputs, units), cost),
        ]
        cycles = max(part.cycles for part in parts)
        latency = cycles + cycles * BLOCK_SIDE // self.grid.height
        return [Candidate(parts, parallelism={"units": units}, cycles=cycles, latency=latency)]
