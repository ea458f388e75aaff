"""The routed and simulated results that the model is held to. `scripts/calibrate_hardware.py` makes them."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from .._circuits import Circuit

PATH = Path(__file__).with_name("calibration.json")


@cache
def calibration() -> dict[str, Any]:
    return json.loads(PATH.read_bytes())


def runs(role: str | None = None) -> list[dict[str, Any]]:
    """Routed designs. Those with the role "fit" set the model's factors, and "check" only tests them."""
    return [run for run in calibration()["routed"] if role in (None, run["role"])]


@cache
def _by_circuit(kind: str) -> list[tuple[Circuit, dict[str, Any]]]:
    return [(Circuit.from_record(run["circuit"]), run) for run in calibration()[kind]]


def routed(circuit: Circuit) -> dict[str, Any] | None:
    return next((run for known, run in _by_circuit("routed") if known == circuit), None)


def routed_clocks(design: str) -> list[float]:
    """In MHz, with multiplier blocks allowed, unless the design was only routed without."""
    own = [run for run in runs() if run["circuit"]["design"] == design]
    return [run["fmax_mhz"] for run in [run for run in own if run["circuit"]["dsp"]] or own]


def clock_sources(whole: str, *parts: str) -> tuple[str, ...]:
    """The designs whose clocks count for `whole`: itself once it is routed, and until then its parts."""
    return (whole,) if routed_clocks(whole) else parts


def simulated(circuit: Circuit, pictures: list[list[int]]) -> dict[str, Any] | None:
    """The first run of each is with a memory that never stalls."""
    found = (
        run for known, run in _by_circuit("simulated") if known == circuit and run["pictures"] == pictures
    )
    return next(found, None)
