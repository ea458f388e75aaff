"""Counts over time, in bounded memory."""

from typing import NamedTuple

MAX_SAMPLES = 2048


class Sample(NamedTuple):
    time: float
    totals: tuple[int, ...]
    occupancies: tuple[int, ...]


class Timeline:
    """Every change, until there are too many. Then neighbours merge, and keep the higher occupancy."""

    def __init__(self) -> None:
        self.samples: list[Sample] = []
        self._interval = 0.0
        self._latest: Sample | None = None

    def add(self, sample: Sample) -> None:
        self._latest = sample
        if not self.samples or sample[1:] != self.samples[-1][1:]:
            self._append(sample)
        if len(self.samples) >= MAX_SAMPLES:
            samples, self.samples = self.samples, []
            self._interval = max(2 * (sample.time - samples[0].time) / MAX_SAMPLES, 1e-6)
            for old in samples:
                self._append(old)

    def until_now(self) -> list[Sample]:
        if self._latest is None or self._latest == self.samples[-1]:
            return self.samples
        return [*self.samples, self._latest]

    def _append(self, sample: Sample) -> None:
        if self.samples and sample.time - self.samples[-1].time < self._interval:
            last = self.samples.pop()
            sample = Sample(last.time, sample.totals, tuple(map(max, last.occupancies, sample.occupancies)))
        self.samples.append(sample)
