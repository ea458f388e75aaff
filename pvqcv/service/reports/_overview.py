"""A calendar period beside the one before, its busiest hours, its stays and an area's daily difference."""

from collections.abc import Mapping
from datetime import date, time, timedelta, tzinfo
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._areas import Area
from ..cameras._camera import Camera
from ..database._calendar import Days, Edges, edges_of, local, period_around, start_of
from ..database._history import history, stays
from ..database._versions import QUARTER, STAY_LIMITS

Scope = Mapping[Camera, list[str] | None]  # each camera's lines; None is all, with those that were deleted

STEPS = {"day": "hour", "week": "day", "month": "day", "year": "month"}  # of each period's chart
_GRID_DAYS, _BALANCE_DAYS = 28, 7  # at least
_WHOLE_HOUR = 0.9  # the share that must have been watched


class _Traffic(NamedTuple):
    """For each stretch between the edges."""

    edges: Edges
    entered: NDArray[Any]
    left: NDArray[Any]
    watched: NDArray[Any]  # seconds, as the mean over the lines
    passed: NDArray[Any]  # seconds, until now

    def summed(self, edges: Edges) -> "_Traffic":
        """Each of these edges must be one of its own."""
        places = np.searchsorted(self.edges, edges)
        return _Traffic(edges, *(np.diff(np.append(0, each.cumsum())[places]) for each in self[1:]))

    def rows(self, zone: tzinfo | None) -> list[dict[str, Any]]:
        """Counts are None where nothing was watched, and `watched` too if that time is yet to come."""
        return [
            {
                "start": local(start, zone).isoformat(),
                "in": round(entered) if watched or entered or left else None,
                "out": round(left) if watched or entered or left else None,
                "watched": round(min(watched / passed, 1), 3) if passed else None,
                "unwatched_seconds": round(max(passed - watched, 0)),
            }
            for start, entered, left, watched, passed in zip(*(each.tolist() for each in self), strict=False)
        ]


def overview(
    scope: Scope, area: Area | None, unit: str, day: date, zone: tzinfo | None, now: float
) -> dict[str, Any]:
    """As `/api/overview` gives it."""
    if unit not in STEPS:
        raise ValueError(f"period must be one of {', '.join(STEPS)}")
    days = period_around(day, unit)
    earlier = period_around(days[0] - timedelta(1), unit)
    steps, earlier_steps = (edges_of(STEPS[unit], each, zone) for each in (days, earlier))
    hours = _traffic(scope, edges_of("hour", days, zone), now)
    # A period that is under way is compared with as much of the one before.
    elapsed = np.ceil((now - steps[0]) / QUARTER) * QUARTER if steps[0] < now < steps[-1] else np.inf
    so_far = np.array([earlier_steps[0], min(earlier_steps[0] + elapsed, earlier_steps[-1])])
    before = _traffic(scope, np.union1d(earlier_steps, so_far), now)
    recent = _ending_with(days, _GRID_DAYS, local(now, zone).date())
    if recent[0] != days[0]:
        grid = _grid(_traffic(scope, edges_of("hour", recent, zone), now), zone)
    else:
        grid = _grid(hours, zone)
    return {
        "period": _period(days, hours, steps, zone),
        "before": _period(earlier, before, earlier_steps, zone)
        | {"so_far": before.summed(so_far).rows(zone)[0] if elapsed < np.inf else None},
        "grid": {"from": recent[0].isoformat(), "to": recent[1].isoformat(), **grid},
        "stay_limits": STAY_LIMITS,
        "stays": [
            {"camera": camera.name, **each}
            for camera in scope
            for each in stays(camera.tally.store, camera.tally.key, steps[0], steps[-1])
        ],
        "balance": area and _balance(scope, area.config.reset, days, zone, now),
    }


def _period(days: Days, traffic: _Traffic, steps: Edges, zone: tzinfo | None) -> dict[str, Any]:
    return {
        "from": days[0].isoformat(),
        "to": days[1].isoformat(),
        "total": traffic.summed(steps[[0, -1]]).rows(zone)[0],
        "steps": traffic.summed(steps).rows(zone),
    }


def _traffic(scope: Scope, edges: Edges, now: float) -> _Traffic:
    sums, lines = np.zeros((3, len(edges) - 1)), 0
    for camera, names in scope.items():
        for (name, kind), series in history(camera.tally.store, camera.tally.key, edges).series.items():
            if kind != "enter" and (names is None or name in names):
                sums[int(kind == "out")] += series.counts
                sums[2] += series.watched
                lines += 1
    passed = (now - edges[:-1]).clip(0, np.diff(edges))
    return _Traffic(edges, sums[0], sums[1], sums[2] / max(lines, 1), passed)


def _ending_with(days: Days, length: int, today: date) -> Days:
    last = max(min(days[1], today), days[0])
    return min(days[0], last - timedelta(length - 1)), last


def _grid(hours: _Traffic, zone: tzinfo | None) -> dict[str, Any]:
    """Means by weekday and hour. Hours that were watched in part count only if there is no other."""
    starts = [local(each, zone) for each in hours.edges[:-1].tolist()]
    cells = np.array([24 * each.weekday() + each.hour for each in starts])
    is_whole = hours.watched >= _WHOLE_HOUR * np.diff(hours.edges)
    has_whole = np.bincount(cells, is_whole, 7 * 24) > 0
    is_used = is_whole | (~has_whole[cells] & (hours.watched + hours.entered > 0))
    sums, numbers = (np.bincount(cells, each * is_used, 7 * 24) for each in (hours.entered, 1))
    means = np.where(numbers > 0, (sums / numbers.clip(1)).round(1), np.array(None))
    return {"in": means.reshape(7, 24).tolist(), "is_whole": has_whole.reshape(7, 24).tolist()}


def _balance(scope: Scope, reset: time, days: Days, zone: tzinfo | None, now: float) -> list[dict[str, Any]]:
    """Each day runs from one reset to the next."""
    today = local(now, zone).date()
    recent = _ending_with(days, _BALANCE_DAYS, today - timedelta(now < start_of(today, zone, reset)))
    edges = edges_of("day", recent, zone, reset) // QUARTER * QUARTER
    return [row for row in _traffic(scope, edges, now).rows(zone) if row["watched"] is not None]
