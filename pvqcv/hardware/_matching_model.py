"""The keypoint processor of the paper's fig. 7."""

import math
from dataclasses import dataclass, replace

from pvqcv.core._internal import whole_number
from pvqcv.detection._internal import MAX_PULSES, SCALE_BITS

from . import _structure
from ._circuits import DEFAULT_SIZES, Circuit
from ._costs import counted, memory_cost, unit_cost, units_cost
from ._devices import Device, find_device
from ._estimate import Estimate
from ._layout import FEATURE_BITS, ID_BITS
from ._memories import bits_for, ceil_div
from ._schedules import initiation_interval
from ._sizing import Candidate, Job, Part, check_rates, size


def estimate_matching(
    queries: int,
    database: int,
    fps: float,
    device: str | Device = "ecp5-25",
    *,
    n: int = DEFAULT_SIZES["matcher"].n,
    k: int = DEFAULT_SIZES["matcher"].k,
    clock_mhz: float | None = None,
) -> Estimate:
    """Can the processor of fig. 7 match so many descriptors a frame against a database, and encode them?

    Parameters
    ----------
    queries : int
        Descriptors in a frame.
    database : int
        Stored descriptors, up to 2**24. They move to external memory if block RAM cannot hold them.
    fps : float
        The frames a second to meet.
    device : str or Device, default "ecp5-25"
        A name from `devices()`, or a device of your own.
    n : int, default 64
        A descriptor's dimensions, from 32 to 128.
    k : int, default 32
        Pulses in a stored descriptor.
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
    >>> result = estimate_matching(500, 2000, 30)
    >>> result.feasible, result.work["comparisons"]
    (True, 1000000)
    """
    check_rates(fps, clock_mhz)
    whole_number(queries, "queries", 1, 1e9)
    whole_number(database, "database", 1, 2**ID_BITS)
    whole_number(n, "n", 32, 128)
    whole_number(k, "k", 1, MAX_PULSES)
    chip, pairs = find_device(device), queries * database
    notes = ["Finding and describing keypoints, their transform and a memory controller are not counted."]

    def job(unit: Circuit, additions: int, multiplications: int) -> Job:
        work = {
            "comparisons": pairs,
            "additions": pairs * additions,
            "multiplications": pairs * multiplications,
        }
        designs = (unit.design, "encoder") if unit.k else (unit.design,)
        return Job(unit.design, designs, _Search(queries, database, unit, chip).candidates, work, notes)

    conventional = size(job(Circuit("parallel-mac", n, 0), n - 1, n), fps, chip, clock_mhz)
    return size(job(Circuit("matcher", n, k), k - 1, 1), fps, chip, clock_mhz, conventional)


@dataclass(frozen=True)
class _Search:
    """Units hold a query each, and share a stream of descriptors. Several streams split the database."""

    queries: int
    database: int
    unit: Circuit  # with k = 0 for plain 8-bit descriptors
    device: Device

    def candidates(self, budget: float) -> list[Candidate]:
        """With the database in block RAM, and then in external memory."""
        device, n, k = self.device, self.unit.n, self.unit.k
        pipelines = math.ceil((n + 1) / budget)  # more than one only if a frame is too short to load a query
        budget = max(math.floor(budget * pipelines), n + 1)
        streams = ceil_div(self.database, budget - n)
        sweep = ceil_div(self.database, streams) + n
        parallel_queries = ceil_div(self.queries, budget // sweep)
        sweeps, units = ceil_div(self.queries, parallel_queries), pipelines * streams * parallel_queries

        parts = []
        search = units_cost(self.unit, units, device, device.multipliers)
        if k:
            encoder = Circuit("encoder", n, k)
            encoders = ceil_div(self.queries, budget // initiation_interval(encoder))
            cycles = ceil_div(self.queries, encoders) * initiation_interval(encoder)
            parts.append(Part("encoder", cycles, unit_cost(encoder, device) * (encoders * pipelines)))
        else:
            search += counted(_structure.best_match(n)._replace(dsps=0), device) * units
        parts.append(Part("search", sweeps * sweep, search))

        bits = k * (bits_for(n) + 1) + SCALE_BITS if k else n * FEATURE_BITS
        store = memory_cost(sweep - n, bits, device) * (streams * pipelines)
        cycles = max(part.cycles for part in parts)
        traffic = sweeps * self.database * bits / 8
        external = Candidate(
            parts,
            parallelism={"units": units},
            cycles=cycles,
            latency=cycles,
            traffic=traffic,
            pipelines=pipelines,
        )
        on_chip = replace(external, parts=[*parts, Part("database", sweeps * (sweep - n), store)], traffic=0)
        return [on_chip, external]
