"""The routed and simulated results that the model is held to. `scripts/calibrate_hardware.py` makes them."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from ._circuits import Circuit

PATH = Path(__file__).with_name("calibration.json")


@cache
def calibration() -> dict[str, Any]:
    return json.loads(PATH.read_bytes())


def runs(role: str | None = None) -> list[dict[str, Any]]:
    """Routed designs. Those with the role "fit" set the model's factors, and "check" only tests them."""
    return [run for run in calibration()["routed"] if role in (None, run["role"])]


def routed(circuit: Circuit) -> dict[str, Any] | None:
    return next((run for run in runs() if run["circuit"] == circuit.as_record()), None)


def routed_clocks(design: str) -> list[float]:
    """In MHz, with multiplier blocks allowed, unless the design was only routed without."""
    own = [run for run in runs() if run["circuit"]["design"] == design]
    return [run["fmax_mhz"] for run in [run for run in own if run["circuit"]["dsp"]] or own]


def simulated(circuit: Circuit, pictures: list[list[int]]) -> dict[str, Any] | None:
    wanted = (circuit.as_record(), pictures)
    return next(
        (run for run in calibration()["simulated"] if (run["circuit"], run["pictures"]) == wanted), None
    )
