"""The counter as users see it."""

from collections import deque
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from pvqcv.core._internal import whole_number
from pvqcv.detection._internal import Detections, checked_boxes

from ._arguments import MAX_AGE, checked_ids
from ._clock import Clock
from ._events import Event
from ._shapes import Line, Point, Size, Zone, as_shapes, labels, placed
from .statistics._approaches import Passage, UnclaimedBoxes, edge_reached
from .statistics._crossings import LineCount
from .statistics._timeline import MAX_SAMPLES, Sample, Timeline
from .statistics._tracks import Box, Crossing, Place, Sighting, Tracks
from .statistics._visits import ZoneCount

Shapes = Mapping[str, Any] | Iterable[Any]

ANCHORS = {"centre": 0.5, "feet": 1.0}  # how far down the box
_MARGIN = 0.1  # box heights; more than the box of somebody who stands still will wander
_GONE = 0.5  # seconds unseen, after which somebody last seen at the edge has left


class Counter:
    """Counts the tracks of one video: at lines, in zones and in all.

    A crossing counts when somebody goes from a tenth of their height on one side of a line to as far on the
    other, so lingering on it counts once. A visit starts inside a zone. It ends that far outside, or after
    a second unseen.

    Parameters
    ----------
    lines : iterable of Line, or mapping of names to Line
    zones : iterable of Zone, or mapping of names to Zone
        A shape's points can stand in for it.
    anchor : {"centre", "feet"}
        The point that stands for a person: the middle of the box, or of its lower edge.
    size : (int, int), optional
        The frame's width and height, which shapes in fractions need. With it, somebody who walks over the
        picture's edge also crosses the lines that lie so near it that their box cannot get clear of them.

    Attributes
    ----------
    lines : tuple of Line
    zones : tuple of Zone
        Both in pixels.

    Raises
    ------
    TypeError
        If a shape is not of its class.
    ValueError
        If the anchor is unknown, two shapes have one name, or `size` is needed.

    Notes
    -----
    A counter pickles, and its memory is bounded: an id that stays unseen for a minute is forgotten.

    Examples
    --------
    >>> import numpy as np
    >>> from pvqcv import Detections
    >>> counter = Counter([Line([100, 0, 100, 200])])
    >>> for second, x in enumerate([40, 85, 130]):
    ...     found = Detections(np.array([[x, 20, x + 30, 100]]), np.array([1.0]))
    ...     print(counter.update(found, ids=[7], time=second))
    []
    []
    [Event(time=2.0, id=7, event='in', line=1, count=1)]
    >>> counter.summary()["lines"]
    [{'points': [[100.0, 0.0], [100.0, 200.0]], 'in': 1, 'out': 0}]
    """

    def __init__(
        self,
        lines: Shapes = (),
        zones: Shapes = (),
        *,
        anchor: str = "centre",
        size: Size | None = None,
    ) -> None:
        if anchor not in ANCHORS:
            raise ValueError(f"anchor must be one of {', '.join(ANCHORS)}; got {anchor!r}")
        if size is not None:
            width, height = size
            size = (
                whole_number(width, "the width", 1, 1 << 30),
                whole_number(height, "the height", 1, 1 << 30),
            )
        self._anchor, self._size = ANCHORS[anchor], size
        self._lines: list[LineCount] = []
        self._zones: list[ZoneCount] = []
        self._crossings: list[Crossing] = []  # of the latest frame
        self._last_seen: dict[int, float] = {}  # the longest unseen first
        self._people = 0
        self._start: float | None = None
        self._time: float | None = None
        self._unclaimed, self._clock = UnclaimedBoxes(), Clock()
        self._passages: dict[int, Passage] = {}  # of those who are in sight, or just were
        self._outages: deque[tuple[float, float]] = deque(maxlen=MAX_SAMPLES)
        self._outage_seconds = 0.0
        self._frozen_since: float | None = None
        self._set_shapes(lines, zones)

    def update(self, detections: Detections, ids: ArrayLike, time: float) -> list[Event]:
        """Take the next frame's tracks, and return what happened in it.

        Parameters
        ----------
        detections : Detections
            The frame's n boxes. Pass empty frames too.
        ids : array_like of int, shape (n,)
            As `Tracker.update` returns them. A box with a negative id counts only if it later turns out to
            be the start of a track.
        time : float
            The frame's time in seconds.

        Returns
        -------
        list of Event

        Raises
        ------
        TypeError, ValueError
            If the boxes are malformed, the ids do not fit them, or `time` goes back.
        """
        boxes = checked_boxes(detections).tolist()
        numbers = checked_ids(ids, len(boxes))
        time = self._clock.checked(time)
        return self._update(Tracks(time, list(map(Sighting, boxes, numbers)), self._clock.advance(time)))

    def _set_shapes(self, lines: Shapes, zones: Shapes) -> list[Event]:
        """Those that were there before keep their totals and visits. Gives the exits of the others."""
        size, watched = self._size, self._seconds - self._outage_seconds
        self.lines = tuple(placed(line, size, size) for line in as_shapes(Line, lines))
        self.zones = tuple(placed(zone, size, size) for zone in as_shapes(Zone, zones))
        earlier = self._counts

        def carried_on(new: Any) -> Any:
            old = next((each for each in earlier if each.shape == new.shape), None)
            if old is None:
                return new
            earlier.remove(old)
            old.label = new.label
            return old

        self._lines = [carried_on(LineCount(*each, self._crossings)) for each in _labelled(self.lines)]
        self._zones = [carried_on(ZoneCount(*each, since=watched)) for each in _labelled(self.zones)]
        self._timeline = Timeline()
        return [
            e for count in earlier if isinstance(count, ZoneCount) for e in count.finish(self._time or 0.0)
        ]

    def _update(self, tracks: Tracks) -> list[Event]:
        time, people = tracks.time, [each for each in tracks.sightings if each.id >= 0]
        places = [self._place(each.id, each, time) for each in people]
        self._crossings.clear()
        was_down = tracks.after_outage or self._frozen_since is not None
        events = self._after_outage(places, tracks.hidden, time) if was_down else []
        self._time = time
        if self._start is None:
            self._start = time
        for each in people:
            if self._last_seen.pop(each.id, None) is None:
                events += self._newcomer(each, time)
            self._last_seen[each.id] = time
        wary = [each._replace(margin=2 * each.margin) for each in places] if tracks.is_predicted else places
        events += [event for line in self._lines for event in line.update(wary, time)]
        events += [event for zone in self._zones for event in zone.update(places, tracks.hidden, time)]
        if self._lines:
            self._unclaimed.add([each for each in tracks.sightings if each.id < 0], time)
            events += self._at_edges(people, time)
        self._forget_before(time - MAX_AGE)
        self._note_totals(time)
        return events

    def _freeze(self, since: float, time: float) -> None:
        """In place of `_update`, while the picture has not changed since that time."""
        for zone in self._zones:
            zone.rewind(since)
        self._note_outage(since, time)
        self._frozen_since, self._time = since, time

    def finish(self) -> list[Event]:
        """End the visits that are still open when the video ends.

        Returns
        -------
        list of Event
            An "exit" for each, at the time of the last frame.
        """
        return [event for zone in self._zones for event in zone.finish(self._time or 0.0)]

    def summary(self) -> dict[str, Any]:
        """Return the counts so far, as a new dictionary that `json.dump` takes.

        Returns
        -------
        dict
            `people` is the number of distinct ids, and `seconds` the time from the first frame to the last.
            Each of `lines` has its `points`, `in` and `out`. Each of `zones` has its `points`; distinct
            `people` and their `entries`; the `occupancy` now, `max_occupancy` and `mean_occupancy`; and
            `mean_dwell` and `max_dwell`, the seconds that a person spent there over all their visits.
            A shape that has a `name` gives that too.
            If frames were missing or frozen, `outage_seconds` is that time, and the means leave it out.
        """
        seconds = self._seconds
        return {
            "people": self._people,
            "seconds": round(seconds, 3),
            "lines": [line.summary() for line in self._lines],
            "zones": [zone.summary(seconds - self._outage_seconds) for zone in self._zones],
        } | ({"outage_seconds": round(self._outage_seconds, 3)} if self._outages else {})

    def timeline(self) -> dict[str, Any]:
        """Return the counts over time, for a step plot.

        Returns
        -------
        dict
            `time` lists the seconds of the first frame, of each change and of the last frame. `people`,
            the `in` and `out` of each of `lines`, and the `occupancy` of each of `zones` are lists of that
            length. There are at most 2,048 steps: beyond that they widen, and hold their highest counts.
            If frames were missing for a while, `outages` lists the start and end of each such time.
        """
        samples = self._timeline.until_now()
        totals = [[sample.totals[i] for sample in samples] for i in range(1 + 2 * len(self._lines))]
        return {
            "time": [sample.time for sample in samples],
            "people": totals[0],
            "lines": [{"in": a, "out": b} for a, b in zip(totals[1::2], totals[2::2], strict=True)],
            "zones": [{"occupancy": [s.occupancies[i] for s in samples]} for i in range(len(self._zones))],
        } | ({"outages": [list(each) for each in self._outages]} if self._outages else {})

    @property
    def _seconds(self) -> float:
        return (self._time or 0.0) - (self._start or 0.0)

    @property
    def _counts(self) -> list[LineCount | ZoneCount]:
        return [*self._lines, *self._zones]

    def _point(self, box: Box) -> Point:
        return (box[0] + box[2]) / 2, box[1] + self._anchor * (box[3] - box[1])

    def _place(self, person: int, sighting: Sighting, time: float) -> Place:
        box = sighting.box
        return Place(person, time, self._point(box), max(_MARGIN * (box[3] - box[1]), 1.0), sighting.moved)

    def _newcomer(self, latest: Sighting, time: float) -> list[Event]:
        """The lines also see the boxes from before the id was given."""
        self._people += 1
        if not self._lines:
            return []
        earlier = self._unclaimed.claim(latest, time)
        first = (earlier[0][1] if earlier else latest).box
        self._passages[latest.id] = Passage(first, first, latest.box, latest.box, time)
        places = [self._place(latest.id, each, when) for when, each in earlier]
        return [event for line in self._lines for event in line.update(places, time)]

    def _at_edges(self, people: list[Sighting], time: float) -> list[Event]:
        if self._size is None:
            self._passages.clear()
            return []
        for box, person, *_ in people:
            self._passages.setdefault(person, Passage(None, box, box, box, time)).move(box, time)
        events = []
        for person, passage in list(self._passages.items()):
            first, last = passage.first, passage.last
            if first and (outside := edge_reached(first, last, self._point(first), self._size)):
                passage.first = None
                for line in self._lines:
                    events += line.came_from(person, outside, self._point(first), time)
            if time - self._last_seen[person] >= _GONE:
                del self._passages[person]
                if outside := edge_reached(last, passage.earlier, self._point(last), self._size):
                    events += [
                        e
                        for line in self._lines
                        for e in line.update([Place(person, time, outside, 0)], time)
                    ]
        return events

    def _after_outage(self, places: list[Place], hidden: Collection[int], time: float) -> list[Event]:
        """Nothing is known of that time: no line is crossed in it, and it adds to no visit."""
        start = self._note_outage(self._time or 0.0, time)
        self._frozen_since = None
        for person in self._last_seen:
            for line in self._lines:
                line.forget(person)
        self._passages.clear()
        return [event for zone in self._zones for event in zone.bridge_outage(places, hidden, start, time)]

    def _note_outage(self, start: float, end: float) -> float:
        """Gives its start, which is earlier if it goes on from a frozen picture."""
        if self._frozen_since is not None:
            start, noted_end = self._outages.pop()
            self._outage_seconds -= noted_end - start
        self._outages.append((start, end))
        self._outage_seconds += end - start
        return start

    def _note_totals(self, time: float) -> None:
        totals = tuple(total for line in self._lines for total in line.totals.values())
        self._timeline.add(Sample(time, (self._people, *totals), tuple(z.occupancy for z in self._zones)))

    def _forget_before(self, time: float) -> None:
        while self._last_seen and self._last_seen[person := next(iter(self._last_seen))] < time:
            del self._last_seen[person]
            for count in self._counts:
                count.forget(person)


def _labelled(shapes: tuple[Any, ...]) -> Iterable[tuple[Any, str | int]]:
    return zip(shapes, labels(shapes), strict=True)
