import json
import re
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from types import SimpleNamespace

import jinja2
import pytest
from paho.mqtt import client as mqtt

from pvqcv.service.database._store import Count
from pvqcv.service.mqtt import _publisher
from pvqcv.service.web._certificate import own_certificate

HOSTILE = "a/#+'] }}{{ 7*7 }} ü"


def config(broker, camera="door", lines="lines.entrance = [0.5, 0, 0.5, 1]", more=""):
    source = 'source = "http://127.0.0.1:1/"'
    return f'{more}\n[mqtt]\nurl = "{broker.url}"\n[cameras.{json.dumps(camera)}]\n{source}\n{lines}\n'


@contextmanager
def listening(broker, until):
    """Gives the messages so far, as (topic, text)."""
    client, messages, subscribed = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2), [], []
    client.on_message = lambda _client, _data, message: messages.append(
        (message.topic, message.payload.decode())
    )
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.connect("127.0.0.1", broker.port)
    client.subscribe("#", qos=1)
    client.loop_start()
    until(lambda: subscribed)
    yield messages
    client.disconnect()
    client.loop_stop()


def test_sensors_appear_and_read_the_state_whatever_their_names(serve, broker, until):
    with listening(broker, until) as messages:
        service = serve(config(broker, HOSTILE, f"lines.{json.dumps(HOSTILE)} = [0.5, 0, 0.5, 1]"))
        service.state.stores[0].add(Count(time.time(), HOSTILE, HOSTILE, "in"))
        topic = "pvqcv/a%2F%23%2B'] }}{{ 7*7 }} ü/"
        until(
            lambda: '"in": 1' in dict(messages).get(topic + "state", "") and topic + "event" in dict(messages)
        )
        retained = dict(messages)
        state = json.loads(retained[topic + "state"])
        assert state == service.get("api/cameras")[HOSTILE] and retained[topic + "availability"] == "offline"
        sensors = {
            name: json.loads(text) for name, text in messages if name.startswith("homeassistant/sensor/")
        }
        values = [
            jinja2.Template(each["value_template"]).render(value_json=state) for each in sensors.values()
        ]
        assert values == ["1", "0"] and "hunter2" not in str(messages)
        status = next(iter(sensors.values()))["availability"][0]["topic"]
        until(lambda: dict(messages).get(status) == "online")
        service.stop()
        until(lambda: dict(messages)[status] == "offline")
        serve(config(broker, HOSTILE, ""))  # the line is gone, so its sensors go
        until(lambda: not any(dict(messages)[name] for name in sensors))


def test_an_area_has_sensors_and_a_broker_can_be_added_under_way(serve, broker, until):
    text = config(broker) + f'[areas.{json.dumps(HOSTILE)}]\nlines.door = ["entrance"]'
    with listening(broker, until) as messages:
        service = serve(text[text.index("[cameras") :])
        service.state.stores[0].add(Count(time.time(), "door", "entrance", "in"))
        service.state.config.path.write_text(text, "utf-8")
        topic = "pvqcv/areas/a%2F%23%2B'] }}{{ 7*7 }} ü/state"
        state = json.loads(until(lambda: dict(messages).get(topic)))
    sensors = [json.loads(text) for name, text in dict(messages).items() if "_area_" in name]
    values = {
        each["name"]: jinja2.Template(each["value_template"]).render(value_json=state) for each in sensors
    }
    assert values == {"inside": "1", "peak": "1", "mean stay": "None", "uncertain": "True"}


def test_a_broker_that_is_away_loses_no_count(serve, broker, until, monkeypatch):
    monkeypatch.setattr(_publisher, "HOLD_SECONDS", 0)
    service = serve(config(broker))
    until(lambda: service.get("api/health")["broker_connected"])
    broker.stop()
    until(lambda: service.get("api/health")["broker_connected"] is False)
    for _ in range(250):
        service.state.stores[0].add(Count(time.time(), "door", "entrance", "out"))
    service.stop()
    broker.start()
    with listening(broker, until) as messages:
        serve(config(broker))
        until(lambda: '"id": 250' in dict(messages).get("pvqcv/door/event", ""))
    events = [json.loads(text) for topic, text in messages if topic == "pvqcv/door/event"]
    assert [each["id"] for each in events] == list(range(1, 251)) and events[0]["line"] == "entrance"
    assert json.loads(dict(messages)["pvqcv/door/state"])["lines"]["entrance"]["out"] == 250


def test_two_machines_share_a_broker_also_after_it_restarts(serve, broker, until, caplog):
    services = [serve(config(broker, name, more=f'database = "{name}.sqlite"')) for name in ("door", "yard")]
    until(lambda: all(each.get("api/health")["broker_connected"] for each in services))
    assert "was lost" not in caplog.text
    broker.stop()
    broker.start()
    with listening(broker, until) as messages:
        until(
            lambda: (
                sum(text == "online" for topic, text in dict(messages).items() if "/services/" in topic) == 2
            )
        )
    assert {"pvqcv/door/state", "pvqcv/yard/state"} <= dict(messages).keys()
    assert len({json.loads(text)["unique_id"] for topic, text in messages if topic.endswith("/config")}) == 4


def test_waiting_events_are_held_until_subscribers_are_back(serve, broker, until, monkeypatch):
    ahead = []
    monkeypatch.setattr(_publisher, "time", SimpleNamespace(monotonic=lambda: 1000 + sum(ahead)))
    broker.stop()
    service = serve(config(broker))
    store = service.state.stores[0]
    store.add(Count(time.time(), "door", "entrance", "in"))
    broker.start()
    until(lambda: service.get("api/health")["broker_connected"])
    ahead.append(11)  # Home Assistant has tried again, and subscribed
    with listening(broker, until) as messages:
        store.add(Count(time.time(), "door", "entrance", "in"))
        until(lambda: '"in": 2' in dict(messages).get("pvqcv/door/state", ""))
        assert "pvqcv/door/event" not in dict(messages)
        ahead.append(3)
        until(lambda: '"id": 2' in dict(messages).get("pvqcv/door/event", ""))
    assert [json.loads(text)["id"] for topic, text in messages if topic.endswith("event")] == [1, 2]


def test_a_rename_keeps_the_sensors_and_clears_the_old_topics(serve, broker, until):
    def sensors():
        return {json.loads(text)["unique_id"] for topic, text in messages if topic.endswith("/config")}

    with listening(broker, until) as messages:
        service = serve(config(broker))
        service.state.stores[0].add(Count(time.time(), "door", "entrance", "in"))
        until(lambda: "pvqcv/door/event" in dict(messages))
        service.stop()
        before = sensors()
        serve(config(broker, "front", "lines.steps = [0.5, 0, 0.5, 1]"))
        state = json.loads(until(lambda: dict(messages).get("pvqcv/front/state")))
    assert state["lines"] == {"steps": {"in": 1, "out": 0}} and sensors() == before
    assert dict(messages)["pvqcv/door/state"] == dict(messages)["pvqcv/door/availability"] == ""


@pytest.mark.parametrize("other", ["", f'trust_certificate = "{"0" * 64}"\n'])
def test_a_brokers_own_certificate_is_trusted_by_its_fingerprint(
    serve, broker, until, tmp_path, caplog, other
):
    fingerprint = own_certificate(tmp_path / "broker.pem", ["broker.example"], datetime.now(UTC))
    broker.use_tls(tmp_path / "broker.pem")
    service = serve(config(broker).replace("[mqtt]\n", f"[mqtt]\n{other}"))
    advice = until(lambda: re.search(r'trust_certificate = "\w+"', caplog.text))[0]
    assert fingerprint.replace(":", "").lower() in advice and "hunter2" not in caplog.text
    assert service.get("api/health")["broker_connected"] is False
    service.stop()
    service = serve(config(broker).replace("[mqtt]\n", f"[mqtt]\n{advice}\n"))
    assert until(lambda: service.get("api/health")["broker_connected"])
