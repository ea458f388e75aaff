"""The convolution processor of the paper's fig. 6, on 8x8 blocks and kernels."""

import math
from dataclasses import dataclass

from pvqcv.core._internal import whole_number
from pvqcv.detection._internal import MAX_PULSES

from ._circuits import DEFAULT_SIZES, Circuit
from ._costs import counted, memory_cost, unit_cost, units_cost
from ._detector_model import check_frame
from ._devices import Device, find_device
from ._estimate import Estimate
from ._layout import ALPHA_BITS, DC_BITS, OVERLAPPED, PIXEL_BITS, WEIGHT_BITS
from ._memories import bits_for, ceil_div
from ._schedules import initiation_interval
from ._sizing import Candidate, Job, Part, check_rates, size
from ._structure import Structure

_SIDE = 8
_AREA = _SIDE * _SIDE
_BANK_WORDS = OVERLAPPED * _AREA  # loaded at one a cycle, while the other bank works
_TRANSFORM = Structure(
    luts=700, flip_flops=900, dsps=8
)  # assumed: a DCT by rows and columns, a pixel a cycle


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
    whole_number(kernels, "kernels", 1, 1e6)
    whole_number(stride, "stride", 1, _SIDE)
    whole_number(k, "k", 1, MAX_PULSES)
    chip = find_device(device)
    layer = _Layer(width, height, kernels, stride, k, chip)
    outputs, blocks = layer.outputs, layer.blocks
    work = {"blocks": blocks, "outputs": outputs}
    plain = work | {"additions": outputs * (_AREA - 1), "multiplications": outputs * _AREA}
    coded = work | {
        "additions": outputs * (OVERLAPPED * (k + 1) - 1),
        "multiplications": outputs * OVERLAPPED * 2,
    }
    notes = [
        "The transform has no design: its cost is assumed. The encoder is the detector's, which takes "
        "magnitudes; signs and the gain are not counted. No memory controller is counted."
    ]
    conventional = size(Job("parallel-mac", ("parallel-mac",), layer.on_pixels, plain), fps, chip, clock_mhz)
    job = Job("convolver", ("convolver", "encoder"), layer.on_pulses, coded, notes)
    return size(job, fps, chip, clock_mhz, conventional)


def _units_needed(cycles: int, budget: float) -> int:
    return ceil_div(cycles, max(math.floor(budget), 1))


@dataclass(frozen=True)
class _Layer:
    width: int
    height: int
    kernels: int
    stride: int
    k: int
    device: Device

    @property
    def block_shape(self) -> tuple[int, int]:
        return ceil_div(self.height, _SIDE), ceil_div(self.width, _SIDE)

    @property
    def blocks(self) -> int:
        return math.prod(self.block_shape)

    @property
    def outputs(self) -> int:
        return self.kernels * math.prod(
            (side - _SIDE) // self.stride + 1 for side in (self.height, self.width)
        )

    def on_pulses(self, budget: float) -> list[Candidate]:
        """The buffer holds enough rows of blocks to keep a bank of weights busy while the next loads."""
        device, (rows, columns) = self.device, self.block_shape
        band = min(ceil_div(_BANK_WORDS, columns), rows)
        shifts = (_SIDE // math.gcd(self.stride, _SIDE)) ** 2
        banks = ceil_div(rows, band) * shifts * self.kernels
        convolving = max(self.outputs, banks * _BANK_WORDS)
        pixels = self.blocks * _AREA
        encoders, convolvers = _units_needed(pixels, budget), _units_needed(convolving, budget)

        encoder = Circuit("encoder", _AREA - 1, self.k)
        transform = counted(_TRANSFORM, device) + memory_cost(2 * _SIDE * self.width, PIXEL_BITS, device)
        code_bits = self.k * (bits_for(_AREA) + 1) + ALPHA_BITS + DC_BITS
        # Two bands and a row, dealt to four memories so that four blocks are read at once.
        buffer = memory_cost(ceil_div((2 * band + 1) * columns, OVERLAPPED), code_bits, device) * OVERLAPPED
        convolver = unit_cost(Circuit("convolver", _AREA - 1, self.k), device)
        parts = [
            Part("transform", ceil_div(pixels, encoders), transform * encoders),
            Part(
                "encoder",
                ceil_div(self.blocks * initiation_interval(encoder), encoders),
                unit_cost(encoder, device) * encoders,
            ),
            Part("buffer", ceil_div(convolving, convolvers), buffer),
            Part("convolver", ceil_div(convolving, convolvers), convolver * convolvers),
        ]
        cycles = max(part.cycles for part in parts)
        latency = cycles + parts[-1].cycles * band // rows
        parallelism = {"encoders": encoders, "convolvers": convolvers}
        return [
            Candidate(
                parts, parallelism=parallelism, cycles=cycles, latency=latency, traffic=banks * _BANK_WORDS
            )
        ]

    def on_pixels(self, budget: float) -> list[Candidate]:
        device, pixels = self.device, self.width * self.height
        lanes, units = _units_needed(pixels, budget), _units_needed(self.outputs, budget)
        lines = memory_cost(ceil_div(self.width, lanes), (_SIDE + self.stride) * PIXEL_BITS * lanes, device)
        cost = units_cost(Circuit("parallel-mac", _AREA, 0), units, device, device.multipliers)
        if self.kernels > units:
            cost += memory_cost(ceil_div(self.kernels, units), _AREA * WEIGHT_BITS, device) * units
        parts = [
            Part("buffer", ceil_div(pixels, lanes), lines),
            Part("convolver", ceil_div(self.outputs, units), cost),
        ]
        cycles = max(part.cycles for part in parts)
        latency = cycles + cycles * _SIDE // self.height
        return [Candidate(parts, parallelism={"units": units}, cycles=cycles, latency=latency)]
