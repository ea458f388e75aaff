"""The totals over several sources."""

from collections.abc import Sequence
from typing import Any

Summary = dict[str, Any]


def combine(summaries: Sequence[Summary]) -> Summary:
    """The totals of one or more sources, whose own summaries follow under `sources`."""
    outages = [summary.get("outage_seconds", 0) for summary in summaries]
    seconds = [summary["seconds"] for summary in summaries]
    watched = [whole - lost for whole, lost in zip(seconds, outages, strict=True)]
    lines = zip(*(summary["lines"] for summary in summaries), strict=True)
    zones = zip(*(summary["zones"] for summary in summaries), strict=True)
    return {
        **_sums(summaries, "people", "frames"),
        "seconds": round(sum(seconds), 3),
        "lines": [each[0] | _sums(each, "in", "out") for each in lines],
        "zones": [_combine_zone(each, watched) for each in zones],
        **({"outage_seconds": round(sum(outages), 3)} if any(outages) else {}),
        "sources": list(summaries),
    }


def _combine_zone(parts: Sequence[Summary], seconds: Sequence[float]) -> Summary:
    return parts[0] | {
        **_sums(parts, "people", "entries", "occupancy"),
        "max_occupancy": max(part["max_occupancy"] for part in parts),
        "mean_occupancy": _mean(parts, "mean_occupancy", seconds),
        "mean_dwell": _mean(parts, "mean_dwell", [part["people"] for part in parts]),
        "max_dwell": max(part["max_dwell"] for part in parts),
    }


def _sums(parts: Sequence[Summary], *keys: str) -> Summary:
    return {key: sum(part[key] for part in parts) for key in keys}


def _mean(parts: Sequence[Summary], key: str, weights: Sequence[float]) -> float:
    weights = weights if any(weights) else [1] * len(parts)
    return round(
        sum(part[key] * weight for part, weight in zip(parts, weights, strict=True)) / sum(weights), 3
    )
