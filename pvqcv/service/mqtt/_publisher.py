"""State, events and availability on an MQTT broker."""

import json
import logging
import sqlite3
import threading
import time
from contextlib import suppress
from typing import Any

from paho.mqtt import client as mqtt

from .._state import State
from ..config._schema import Broker
from ..database._names import described
from ..database._store import Count, Store
from ._connection import connected
from ._discovery import area_sensors, area_topic, camera_topic, sensors, status_topic

# A broker keeps no event for a subscriber that is away, and Home Assistant tries again only every 10 s.
HOLD_SECONDS = 13.0
_INTERVAL, _PATIENCE, _BATCH = 0.25, 5.0, 200
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 2.0
_UNSENT = """
    SELECT id, time, camera, shape, kind, dwell FROM events
    WHERE id > ? AND id < coalesce((SELECT min(id) FROM provisional), 1e18) ORDER BY id LIMIT ?
"""
_LOG = logging.getLogger("pvqcv")


class Publisher:
    """Events are sent from the database, and noted there once the broker has them, so none is lost."""

    def __init__(self, broker: Broker, state: State) -> None:
        self.broker, self._state, self._notes = broker, state, state.stores[0]
        self._instance = str(self._notes.note("instance"))  # tells machines apart, whatever their names
        self._status = status_topic(broker, self._instance)
        self._fault: str | None = None
        for store in state.stores:
            if store.note("mqtt_sent") is None:  # a new broker gets no history
                with store.reading() as database:
                    [[last]] = database.execute("SELECT coalesce(max(id), 0) FROM events")
                store.set_note("mqtt_sent", str(last))
        state.is_broker_connected = False
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_publishing, name="mqtt", daemon=True)
        self._has_backlog = any(map(_unsent, state.stores))
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join(_PATIENCE if self._state.is_broker_connected else 0)

    def _keep_publishing(self) -> None:
        pause = _FIRST_PAUSE
        while not self._closed.is_set():
            try:
                with connected(self.broker, f"pvqcv-{self._instance}", self._status) as client:
                    if self._fault:
                        _LOG.warning("the MQTT broker is connected again")
                    hold = HOLD_SECONDS if self._fault or self._has_backlog else 0
                    self._fault, pause, self._state.is_broker_connected = None, _FIRST_PAUSE, True
                    self._publish(client, time.monotonic() + hold)
            except OSError as error:
                if str(error) != self._fault and not self._closed.is_set():
                    _LOG.warning(
                        "the MQTT broker %s; counting goes on, and it will get what it missed", error
                    )
                self._fault = str(error)
            self._state.is_broker_connected = False
            self._closed.wait(pause := min(2 * pause, _LONGEST_PAUSE))

    def _publish(self, client: mqtt.Client, events_from: float) -> None:
        """Until the service stops. Raises OSError when the connection is lost."""
        retained: dict[str, str] = {}  # what this connection has sent
        is_last = False
        while not is_last:
            self._send_retained(client, retained, is_online=True)
            is_last = self._closed.wait(_INTERVAL)
            if not client.is_connected():
                raise OSError("was lost")
            for store in self._state.stores if time.monotonic() >= events_from else ():
                self._send_events(client, store)
        self._send_retained(client, retained, is_online=False)

    def _send_events(self, client: mqtt.Client, store: Store) -> None:
        names = {key: name for key, name, _ in store.rows("cameras")} if (rows := _unsent(store)) else {}
        sent, events = [], described(store, [Count(*row[1:]) for row in rows], self._state.config.timezone)
        for (number, _, camera, *_), event in zip(rows, events, strict=True):
            topic = camera_topic(self.broker, names.get(camera, camera), "event")
            sent.append((number, client.publish(topic, json.dumps({"id": number} | event), qos=1)))
        for number, message in sent:
            _await(client, message)
            store.set_note("mqtt_sent", str(number))

    def _send_retained(self, client: mqtt.Client, retained: dict[str, str], is_online: bool) -> None:
        broker, wanted = self.broker, dict[str, str]()
        for camera in self._state.cameras.values() if broker.discovery else ():
            wanted.update(sensors(broker, self._instance, camera))
        for name, totals in self._state.totals().items():
            totals["online"] &= is_online
            wanted[camera_topic(broker, name, "state")] = json.dumps(totals)
            wanted[camera_topic(broker, name, "availability")] = "online" if totals["online"] else "offline"
        for name, status in self._state.inside().items():
            wanted.update(area_sensors(broker, self._instance, name) if broker.discovery else ())
            wanted[area_topic(broker, name)] = json.dumps(status)
        wanted[self._status] = "online" if is_online else "offline"
        changes = {topic: payload for topic, payload in wanted.items() if retained.get(topic) != payload}
        if is_other_set := wanted.keys() != retained.keys():
            earlier = json.loads(self._notes.note("mqtt_announced") or "[]")
            changes = {topic: "" for topic in earlier if topic not in wanted} | changes  # which clears it
            self._note_topics([*earlier, *wanted])
            self._notes.flush()  # first, so that a crash leaves no topic that we do not know of
        for message in [client.publish(*change, qos=1, retain=True) for change in changes.items()]:
            _await(client, message)
        if is_other_set:
            self._note_topics(list(wanted))
        retained.clear()
        retained.update(wanted)

    def _note_topics(self, topics: list[str]) -> None:
        self._notes.set_note("mqtt_announced", json.dumps(sorted(set(topics))))


def _unsent(store: Store) -> list[Any]:
    with suppress(sqlite3.Error), store.reading() as database:  # the store reports any fault
        return database.execute(_UNSENT, [int(store.note("mqtt_sent") or 0), _BATCH]).fetchall()
    return []


def _await(client: mqtt.Client, message: mqtt.MQTTMessageInfo) -> None:
    """Raises OSError if the connection is lost before the broker has it. The keep-alive sees to that."""
    with suppress(RuntimeError):  # it could not even be sent
        while client.is_connected():
            message.wait_for_publish(_INTERVAL)
            if message.is_published():
                return
    raise OSError("was lost")
