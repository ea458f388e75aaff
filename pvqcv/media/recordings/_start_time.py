"""When a recording began, by its tags and its name."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

_YEAR, _MONTH, _DAY = "(20[0-9]{2})", "(0[1-9]|1[0-2])", "(0[1-9]|[12][0-9]|3[01])"
_HOUR, _SIXTY = "([01][0-9]|2[0-3])", "([0-5][0-9])"
DATE = rf"(?<![0-9]){_YEAR}[-_./]?{_MONTH}[-_./]?{_DAY}"
_TIME = rf"{_HOUR}[-_.:hH]?{_SIXTY}(?:[-_.:mM]?{_SIXTY}(?:[0-9]{{3}})?)?(?![0-9])"
_BETWEEN = "(?:[-_.@T ]{0,3}| at )"
# A dash could also begin an end time, but that would be written as the start is.
_SIGN = r"(?:\+|(?<=[.:][0-9]{2}[.:][0-9]{2})-(?=[0-9]{4})|(?<=:[0-9]{2}:[0-9]{2})-(?!..:..:))"
_STAMP = rf"{DATE}{_BETWEEN}{_TIME}(Z(?![a-zA-Z])|{_SIGN}(?:0[0-9]|1[0-4]):?(?:[03]0|45)(?![0-9]))?"
_HALF_DAY = (
    rf"(?i)({DATE}){_BETWEEN}(1[0-2]|0?[1-9])([-_.:]?[0-5][0-9](?:[-_.:]?[0-5][0-9])?)[-_\s]?([ap])m(?![a-z])"
)
_UNIFI_DATE = r"(?<![0-9])([0-9]{1,2})-([0-9]{1,2})-(20[0-9]{2}), (?=[0-9.]+[ap]m)"  # the month comes first
_UNIX_TIME = r"(?<![0-9A-Fa-f])(1[4-9][0-9]{8})(?:[0-9]{3})?(?![0-9A-Fa-f])"  # 2014 to 2033
_TIME_ALONE = rf"(?<![0-9]){_HOUR}[-_.:]?{_SIXTY}[-_.:]?{_SIXTY}(?![0-9])"
_DAY_FIRST = rf"(?<![0-9]){_DAY}\.{_MONTH}\.{_YEAR}[-_ ]+{_TIME}"  # with dashes it could be either
_SHORT_YEAR = rf"(?<![0-9])([1-3][0-9]){_MONTH}{_DAY}[-_]{_HOUR}{_SIXTY}{_SIXTY}(?![0-9])"
_MINUTE = rf"{_SIXTY}\.{_SIXTY}"
_FRIGATE = rf"/{DATE}/{_HOUR}/[^/]+/{_MINUTE}\.mp4$"  # in UTC
_TAGS = ("com.apple.quicktime.creationdate", "creation_time", "date")
_FIRST_YEAR = 2001  # a clock that was never set says 1904, 1970 or 2000
_HALF_HOUR, _MAX_OFFSET, _SLACK = 1800, 14 * 3600, 3  # seconds


def start_time(path: Path, tags: Mapping[str, str], duration: float) -> datetime | None:
    """Without an offset it is local time.

    The name comes first, as a tag may be of the file's end or its export. But a tag that is a time zone
    away from the name tells that zone.
    """
    named, tagged = _named(path), _tagged(tags)
    if named and tagged and tagged.tzinfo and not named.tzinfo:
        ahead = (named.replace(tzinfo=UTC) - tagged).total_seconds()
        offset = round(ahead / _HALF_HOUR) * _HALF_HOUR
        is_of_end = offset and abs(ahead + duration) <= _SLACK
        if abs(ahead - offset) <= _SLACK and abs(offset) <= _MAX_OFFSET and not is_of_end:
            return named.replace(tzinfo=timezone(timedelta(seconds=offset)))
    if tagged and tagged.tzinfo == UTC:
        tagged = tagged.astimezone()
    return named or tagged


def without_times(stem: str) -> str:
    stem = _in_24_hours(stem)
    for pattern in (_STAMP, _DAY_FIRST, _SHORT_YEAR, _UNIX_TIME, _TIME_ALONE, f"^{_MINUTE}$"):
        stem = re.sub(pattern, "#", stem)
    return stem


def _in_24_hours(stem: str) -> str:
    stem = re.sub(_UNIFI_DATE, lambda date: f"{date[3]}-{date[1]:0>2}-{date[2]:0>2} ", stem)
    return re.sub(_HALF_DAY, lambda at: f"{at[1]} {int(at[5]) % 12 + 12 * (at[7] in 'pP'):02}{at[6]}", stem)


def _named(path: Path) -> datetime | None:
    if sum(map(str.isdigit, path.stem)) < 4:  # which spares compiling the patterns
        return None
    with suppress(ValueError):  # such as 31 February
        if stamp := re.search(_STAMP, _in_24_hours(path.stem)):
            return _moment(*stamp.groups())
        if stamp := re.search(_DAY_FIRST, path.stem):
            return _moment(*stamp.group(3, 2, 1, 4, 5, 6))
        if stamp := re.search(_FRIGATE, path.as_posix()):
            return _moment(*stamp.groups(), "Z").astimezone()
        if seconds := re.search(_UNIX_TIME, path.stem):
            return datetime.fromtimestamp(int(seconds[1])).astimezone()
        dates = re.findall(rf"{DATE}(?:[0-9]{{2}})?(?![0-9])", path.parent.as_posix())
        if dates and (time := re.search(_TIME_ALONE, path.stem)):
            return _moment(*dates[-1], *time.groups())
        if stamp := re.search(_SHORT_YEAR, path.stem):
            return _moment(f"20{stamp[1]}", *stamp.groups()[1:])
    return None


def _moment(*parts: str | None) -> datetime:
    """From the year to the second, which may be missing, and any offset."""
    year, month, day, hour, minute, second, offset = (*parts, None)[:7]
    return datetime.fromisoformat(f"{year}-{month}-{day}T{hour}:{minute}:{second or '00'}{offset or ''}")


def _tagged(tags: Mapping[str, str]) -> datetime | None:
    texts = {name.lower(): text.strip() for name, text in tags.items()}
    for text in (texts.get(name, "") for name in _TAGS):
        with suppress(ValueError):
            if ":" in text and _FIRST_YEAR <= (moment := datetime.fromisoformat(text)).year < 2100:
                return moment
    return None
