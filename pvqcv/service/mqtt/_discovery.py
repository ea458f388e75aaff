"""The topics' names, and Home Assistant's discovery."""

import hashlib
import json
import re
from collections.abc import Iterator

from pvqcv import __version__

from ..cameras._camera import Camera
from ..config._schema import Broker

_VALUES = {"lines": ("in", "out"), "zones": ("entries", "occupancy")}
_AREA_SENSORS: dict[str, dict[str, str]] = {
    "inside": {"state_class": "measurement", "icon": "mdi:account-group"},
    "peak": {"state_class": "measurement", "icon": "mdi:account-arrow-up"},
    "mean_stay": {"state_class": "measurement", "device_class": "duration", "unit_of_measurement": "s"},
    "uncertain": {"device_class": "problem", "payload_on": "True", "payload_off": "False"},
}


def camera_topic(broker: Broker, camera: str, leaf: str) -> str:
    return f"{broker.prefix}/{_level(camera)}/{leaf}"


def area_topic(broker: Broker, area: str) -> str:
    return f"{broker.prefix}/areas/{_level(area)}/state"


def status_topic(broker: Broker, instance: str) -> str:
    return f"{broker.prefix}/services/{instance}/availability"


def sensors(broker: Broker, instance: str, camera: Camera) -> Iterator[tuple[str, str]]:
    """Each one's topic and payload. They go by keys, so a sensor and its history outlast a rename."""
    device = f"pvqcv_{instance}_{_digest(camera.tally.key)}"
    availability = status_topic(broker, instance), camera_topic(broker, camera.name, "availability")
    for type_, values in _VALUES.items():
        for shape, value in ((shape, value) for shape in camera.tally.shapes[type_] for value in values):
            sensor = _digest(f"{type_} {value} {shape.key}")
            config = {
                "name": f"{shape.name} {value}",
                "unique_id": f"{device}_{sensor}",
                "state_topic": camera_topic(broker, camera.name, "state"),
                "value_template": f"{{{{ value_json['{type_}']['{_in_template(shape.name)}']['{value}'] }}}}",
                "state_class": "measurement" if value == "occupancy" else "total_increasing",
                "icon": "mdi:walk",
                "availability": [{"topic": each} for each in availability],
                "availability_mode": "all",
                "device": _device(device, camera.name),
            }
            yield f"{broker.discovery}/sensor/{device}/{sensor}/config", json.dumps(config)


def area_sensors(broker: Broker, instance: str, area: str) -> Iterator[tuple[str, str]]:
    device = f"pvqcv_{instance}_area_{_digest(area)}"
    for value, details in _AREA_SENSORS.items():
        config = {
            "name": value.replace("_", " "),
            "unique_id": f"{device}_{value}",
            "state_topic": area_topic(broker, area),
            "value_template": f"{{{{ value_json['{value}'] }}}}",
            "availability_topic": status_topic(broker, instance),
            "device": _device(device, area),
        }
        kind = "binary_sensor" if "payload_on" in details else "sensor"
        yield f"{broker.discovery}/{kind}/{device}/{value}/config", json.dumps(config | details)


def _device(identifier: str, name: str) -> dict[str, object]:
    return {"identifiers": [identifier], "name": name, "model": "pvqcv", "sw_version": __version__}


def _level(name: str) -> str:
    """The name is one level, so the characters that mean something in a topic are percent-encoded."""
    return re.sub("[/+#$%]", lambda found: f"%{ord(found[0]):02X}", name)


def _digest(name: str) -> str:
    """Discovery's topics take only letters, digits, - and _."""
    return hashlib.sha256(name.encode()).hexdigest()[:10]


def _in_template(name: str) -> str:
    """For a Jinja string, in which no name may end the string or the expression."""
    return re.sub(r"[^A-Za-z0-9 _-]", lambda found: f"\\U{ord(found[0]):08x}", name)
