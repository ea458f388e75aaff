"""Local hours, days, weeks, months and years, as Unix seconds."""

import itertools
from datetime import date, datetime, time, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from ._versions import QUARTER

Days = tuple[date, date]  # the first and the last
Edges = NDArray[np.float64]  # of some stretches of time, each of which starts where the one before ends

MAX_DAYS = {"hour": 731, "day": 731, "week": 7310, "month": 7310, "year": 7310}


def local(moment: float, zone: tzinfo | None) -> datetime:
    return datetime.fromtimestamp(moment, zone) if zone else datetime.fromtimestamp(moment).astimezone()


def start_of(day: date, zone: tzinfo | None, at: time = time()) -> float:
    return datetime.combine(day, at, zone).timestamp()


def period_around(day: date, unit: str) -> Days:
    """The calendar day, week, month or year. A week starts on Monday."""
    if not 1971 <= day.year < 9000:
        raise ValueError("the years must be from 1971 to 8999")
    if unit == "week":
        return day - timedelta(day.weekday()), day + timedelta(6 - day.weekday())
    if unit == "month":
        return day.replace(day=1), (day.replace(day=1) + timedelta(31)).replace(day=1) - timedelta(1)
    return (date(day.year, 1, 1), date(day.year, 12, 31)) if unit == "year" else (day, day)


def edges_of(by: str, days: Days, zone: tzinfo | None, at: time = time()) -> Edges:
    """Of each whole hour, day, week, month or year that touches these days, which start `at` that time."""
    if by not in MAX_DAYS:
        raise ValueError(f"by must be one of {', '.join(MAX_DAYS)}")
    if not 0 <= (days[1] - days[0]).days < MAX_DAYS[by]:
        raise ValueError(f"by {by}, the period must have 1 to {MAX_DAYS[by]} days")
    firsts = [period_around(days[0], by)[0]]
    while firsts[-1] <= days[1]:
        firsts.append(period_around(firsts[-1], by)[1] + timedelta(1))
    limits = [start_of(day, zone, at) for day in firsts]
    if by == "hour":
        limits = [*(hour for day in itertools.pairwise(limits) for hour in _hours(*day, zone)), limits[-1]]
    return np.unique(limits).astype(np.float64)


def _hours(start: float, end: float, zone: tzinfo | None) -> list[int]:
    if end - start == 86_400:
        return list(range(int(start), int(end), 3600))
    quarters = range(int(start), int(end), QUARTER)  # the clocks change, and not always by an hour
    hours = itertools.groupby(quarters, lambda each: ((at := local(each, zone)).hour, at.utcoffset()))
    return [next(group) for _, group in hours]
