"""State, events and availability on an MQTT broker, with Home Assistant's discovery."""

import hashlib
import json
import logging
import re
import sqlite3
import threading
from collections.abc import Callable, Iterator
from datetime import tzinfo
from typing import Any
from urllib.parse import unquote

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

from pvqcv import __version__

from ._history import local
from ._schema import Broker
from ._store import Store

States = dict[str, dict[str, Any]]  # by camera, as `/api/cameras` gives them

_INTERVAL, _PATIENCE, _BATCH = 0.25, 5.0, 200
_LOG = logging.getLogger("pvqcv")


def topic_part(name: str) -> str:
    """A name as one level of a topic, with the characters that mean something there percent-encoded."""
    return re.sub(r"[/+#$%]", lambda found: f"%{ord(found[0]):02X}", name)


class Publisher:
    """Events are sent from the database, and noted there once the broker has them, so none is lost."""

    def __init__(
        self, broker: Broker, store: Store, states: Callable[[], States], zone: tzinfo | None
    ) -> None:
        self._broker, self._store, self._states, self._zone = broker, store, states, zone
        self._instance = str(store.note("instance"))  # tells machines apart, whatever their names
        self._status = f"{broker.prefix}/services/{self._instance}/availability"
        self._retained: dict[str, str] = {}  # what this connection has sent
        self._is_fresh, self._has_warned = threading.Event(), False
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_publishing, name="mqtt", daemon=True)
        if store.note("mqtt_sent") is None:  # a new broker gets no history
            with store.reading() as database:
                store.set_note(
                    "mqtt_sent", str(database.execute("SELECT max(id) FROM events").fetchone()[0] or 0)
                )
        self._client = client = mqtt.Client(CallbackAPIVersion.VERSION2, f"pvqcv-{self._instance}")
        if broker.url.username is not None:
            client.username_pw_set(unquote(broker.url.username), unquote(broker.url.password or ""))
        if broker.url.scheme == "mqtts":
            client.tls_set()
        client.will_set(self._status, "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, 10)
        client.on_connect = self._on_connect
        client.on_connect_fail = lambda *_: self._warn("cannot be reached")
        client.on_disconnect = lambda *_: self._warn("was lost")

    @property
    def is_connected(self) -> bool:
        return self._client.is_connected()

    def start(self) -> None:
        url = self._broker.url
        self._client.connect_async(
            url.hostname, url.port or (8883 if url.scheme == "mqtts" else 1883), keepalive=15
        )
        self._client.loop_start()
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join(_PATIENCE)
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(self, _client: object, _data: object, _flags: object, reason: Any, _more: object) -> None:
        if reason.is_failure:
            self._warn(f"refuses us: {reason}")
            return
        if self._has_warned:
            _LOG.warning("the MQTT broker is connected again")
        self._has_warned = False
        self._is_fresh.set()

    def _warn(self, fault: str) -> None:
        if not (self._has_warned or self._closed.is_set()):
            _LOG.warning("the MQTT broker %s; counting goes on, and it will get what it missed", fault)
        self._has_warned = True

    def _keep_publishing(self) -> None:
        pending: list[tuple[int, mqtt.MQTTMessageInfo]] = []
        is_last = False
        while not is_last:
            is_last = self._closed.wait(_INTERVAL)
            if not self.is_connected:
                continue
            if self._is_fresh.is_set():
                self._is_fresh.clear()
                self._retained.clear()
            try:
                pending = self._acknowledged(pending) or self._send_events()
                last = self._send_retained(is_online=not is_last)
            except sqlite3.Error:  # the store reports it
                continue
            if is_last and last and last.rc == mqtt.MQTT_ERR_SUCCESS:
                last.wait_for_publish(2)
                self._acknowledged(pending)

    def _acknowledged(
        self, pending: list[tuple[int, mqtt.MQTTMessageInfo]]
    ) -> list[tuple[int, mqtt.MQTTMessageInfo]]:
        """Note those that the broker has, and give the rest. paho sends these again after a reconnection."""
        while pending and (pending[0][1].rc != mqtt.MQTT_ERR_SUCCESS or pending[0][1].is_published()):
            if pending[0][1].rc != mqtt.MQTT_ERR_SUCCESS:  # the connection went as it was sent
                return []
            self._store.set_note("mqtt_sent", str(pending.pop(0)[0]))
        return pending

    def _send_events(self) -> list[tuple[int, mqtt.MQTTMessageInfo]]:
        with self._store.reading() as database:
            query = "SELECT id, time, camera, shape, kind, dwell FROM events WHERE id > ? ORDER BY id LIMIT ?"
            rows = database.execute(query, [int(self._store.note("mqtt_sent") or 0), _BATCH]).fetchall()
        sent = []
        for number, moment, camera, shape, kind, dwell in rows:
            event = {
                "id": number,
                "datetime": local(moment, self._zone).isoformat(timespec="milliseconds"),
                "event": kind,
            }
            event |= {"line" if kind in ("in", "out") else "zone": shape} | (
                {} if dwell is None else {"dwell": dwell}
            )
            sent.append(
                (number, self._client.publish(self._topic(camera, "event"), json.dumps(event), qos=1))
            )
        return sent

    def _send_retained(self, is_online: bool) -> mqtt.MQTTMessageInfo | None:
        states = self._states()
        wanted = dict(self._discovery(states)) if self._broker.discovery else {}
        announced = json.dumps(sorted(wanted))
        if announced != (earlier := self._store.note("mqtt_announced")):
            wanted = dict.fromkeys(json.loads(earlier or "[]"), "") | wanted  # an empty one removes a sensor
            self._store.set_note("mqtt_announced", announced)
        for camera, state in states.items():
            state["online"] &= is_online
            wanted[self._topic(camera, "state")] = json.dumps(state)
            wanted[self._topic(camera, "availability")] = "online" if state["online"] else "offline"
        wanted[self._status] = "online" if is_online else "offline"
        last = None
        for topic, payload in wanted.items():
            if self._retained.get(topic) != payload:
                self._retained[topic], last = (
                    payload,
                    self._client.publish(topic, payload, qos=1, retain=True),
                )
        return last

    def _topic(self, camera: str, leaf: str) -> str:
        return f"{self._broker.prefix}/{topic_part(camera)}/{leaf}"

    def _discovery(self, states: States) -> Iterator[tuple[str, str]]:
        for camera, state in states.items():
            device = f"pvqcv_{self._instance}_{_digest(camera)}"
            sensors = [
                (kind, name, key)
                for kind in ("lines", "zones")
                for name, values in state[kind].items()
                for key in values
            ]
            for kind, name, key in sensors:
                sensor = _digest(f"{kind} {key} {name}")
                config = {
                    "name": f"{name} {key}",
                    "unique_id": f"{device}_{sensor}",
                    "state_topic": self._topic(camera, "state"),
                    "value_template": f"{{{{ value_json['{kind}']['{_in_template(name)}']['{key}'] }}}}",
                    "state_class": "measurement" if key == "occupancy" else "total_increasing",
                    "icon": "mdi:walk",
                    "availability": [{"topic": self._status}, {"topic": self._topic(camera, "availability")}],
                    "availability_mode": "all",
                    "device": {
                        "identifiers": [device],
                        "name": camera,
                        "model": "pvqcv",
                        "sw_version": __version__,
                    },
                }
                yield f"{self._broker.discovery}/sensor/{device}/{sensor}/config", json.dumps(config)


def _digest(name: str) -> str:
    """Discovery's topics take only letters, digits, - and _."""
    return hashlib.sha256(name.encode()).hexdigest()[:10]


def _in_template(name: str) -> str:
    """For a Jinja string, in which no name may end the string or the expression."""
    return re.sub(r"[^A-Za-z0-9 _-]", lambda found: f"\\U{ord(found[0]):08x}", name)
