"""The keypoint processor of the paper's fig. 7."""

import math
from dataclasses import dataclass, replace

from pvqcv.core._internal import whole_number
from pvqcv.detection._internal import MAX_PULSES, SCALE_BITS

from .._circuits import DEFAULT_SIZES, Circuit
from ..layouts._layout import FEATURE_BITS, ID_BITS
from ..layouts._memories import ceil_div
from ..layouts._processor_layout import pulse_list_bits
from . import _structure
from ._calibration import clock_sources
from ._costs import counted, memory_cost, part_costs, units_cost
from ._devices import Device, find_device, with_bandwidth
from ._estimate import Estimate
from ._schedules import SEARCH_GAP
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
    bandwidth_mb_s: float | None = None,
) -> Estimate:
    """Can the processor of fig. 7 match so many descriptors a frame against a database, and store as many?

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
    >>> result = estimate_matching(500, 2000, 30)
    >>> result.feasible, result.work["comparisons"]
    (True, 1000000)
    """
    check_rates(fps, clock_mhz)
    whole_number(queries, "queries", 1, 1e9)
    whole_number(database, "database", 1, 2**ID_BITS)
    whole_number(n, "n", 32, 128)
    whole_number(k, "k", 1, MAX_PULSES)
    chip, pairs = with_bandwidth(find_device(device), bandwidth_mb_s), queries * database
    notes = [
        "Finding and describing keypoints, their optional transform and a memory controller are not counted. "
        "The encoder rounds a running sum, so its codes are coarser than the software's closest points."
    ]

    def job(unit: Circuit, additions: int, multiplications: int) -> Job:
        work = {
            "comparisons": pairs,
            "additions": pairs * additions,
            "multiplications": pairs * multiplications,
        }
        designs = clock_sources("matching", "matcher", "encoder") if unit.k else (unit.design,)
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
        # A query is loaded, and with pulses it is then sent again to be stored.
        loading = 2 * (n + 1) + SEARCH_GAP if k else n
        pipelines = math.ceil((loading + 1) / budget)  # more than one only if a frame is too short for that
        budget = max(math.floor(budget * pipelines), loading + 1)
        streams = ceil_div(self.database, budget - loading)
        share = ceil_div(self.database, streams)
        sweep = share + loading
        parallel_queries = ceil_div(self.queries, budget // sweep)
        sweeps, units = ceil_div(self.queries, parallel_queries), pipelines * streams * parallel_queries

        if k:
            circuit, bits = Circuit("matching", n, k, database=share), pulse_list_bits(n, k) + SCALE_BITS
            costs = part_costs(circuit, device)
            encoders = ceil_div(self.queries, budget // (n + 1))
            encoding = ceil_div(self.queries, encoders) * (n + 1)
            parts = [Part("encoder", encoding, costs["signed_encoder"] * (encoders * pipelines))]
            search, store = costs["matcher"] * units, costs["database"]
        else:
            circuit, bits, parts = None, n * FEATURE_BITS, []
            search = units_cost(self.unit, units, device, device.multipliers)
            search += counted(_structure.best_match(n)._replace(dsps=0), device) * units
            store = memory_cost(share, bits, device)
        parts.append(Part("search", sweeps * sweep, search))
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
        database = Part("database", sweeps * share, store * (streams * pipelines))
        return [replace(external, parts=[*parts, database], traffic=0, circuit=circuit), external]
