"""`/metrics`, for Prometheus."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from .._state import State

_AREA_GAUGES = {
    "inside": ("inside", "The number in it now."),
    "capacity": ("capacity", "The number at which it is full."),
    "peak": ("peak", "The most at once since the reset."),
    "mean_stay": ("mean_stay_seconds", "Of those who have left since the reset."),
    "uncertain": ("uncertain", "1 while one of its cameras cannot count."),
}


class _Counts(Collector):
    def __init__(self, state: State) -> None:
        self._state = state

    def collect(self) -> Iterator[Metric]:
        state = self._state
        online = GaugeMetricFamily("pvqcv_camera_online", "1 while it gives frames.", labels=["camera"])
        frames = CounterMetricFamily("pvqcv_frames", "Frames taken.", labels=["camera"])
        crossings = CounterMetricFamily(
            "pvqcv_crossings", "Since local midnight.", labels=["camera", "line", "direction"]
        )
        entries = CounterMetricFamily(
            "pvqcv_zone_entries", "Since local midnight.", labels=["camera", "zone"]
        )
        occupancy = GaugeMetricFamily(
            "pvqcv_zone_occupancy", "The number in it now.", labels=["camera", "zone"]
        )
        for name, each in state.cameras.items():
            frames.add_metric([name], each.frames)
        for camera, totals in state.totals().items():
            online.add_metric([camera], totals["online"])
            for line, directions in totals["lines"].items():
                for direction, count in directions.items():
                    crossings.add_metric([camera, line, direction], count)
            for name, zone in totals["zones"].items():
                entries.add_metric([camera, name], zone["entries"])
                if zone["occupancy"] is not None:
                    occupancy.add_metric([camera, name], zone["occupancy"])
        yield from (online, frames, crossings, entries, occupancy)
        areas = state.inside()
        for key, (name, text) in _AREA_GAUGES.items():
            gauge = GaugeMetricFamily(f"pvqcv_area_{name}", text, labels=["area"])
            for area in (each for each in areas if areas[each][key] is not None):
                gauge.add_metric([area], areas[area][key])
            yield gauge
        yield GaugeMetricFamily(
            "pvqcv_rate_limit", "Frames a second; under 12.5 in overload.", state.governor.rate
        )
        yield GaugeMetricFamily(
            "pvqcv_database_ok", "0 while it cannot be written.", state.stores[0].fault is None
        )


def metrics(state: State) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Counts(state))
    ProcessCollector(registry=registry)
    return generate_latest(registry)
