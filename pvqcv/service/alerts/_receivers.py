"""Sending alerts through Apprise. Each receiver has its own thread, so one that hangs holds up nothing."""

import logging
import threading
import time
from collections import deque
from typing import Any

from ._episodes import Alert

_MAX_WAITING = 100
_POLL_SECONDS, _FIRST_PAUSE, _LONGEST_PAUSE, _LAST_CHANCE = 0.1, 5.0, 300.0, 2.0
_LOG = logging.getLogger("pvqcv")


class _Receiver:
    def __init__(self, url: str, number: int) -> None:
        self.waiting: deque[Alert] = deque(maxlen=_MAX_WAITING)
        self.number, self.is_failing, self.closed = number, False, threading.Event()
        threading.Thread(target=self._keep_sending, args=[url], name="alerts", daemon=True).start()

    def _keep_sending(self, url: str) -> None:
        import apprise

        sender: Any = apprise.Apprise(url)
        pause = _FIRST_PAUSE
        while not self.closed.wait(pause if self.is_failing else _POLL_SECONDS):
            if not self.waiting:
                continue
            alert = self.waiting[0]
            kind = apprise.NotifyType.SUCCESS if alert.is_over else apprise.NotifyType.WARNING
            # The title is in the body too, since some receivers show only that.
            body = f"{alert.title}. {alert.body}"
            if sender.notify(body, alert.title, kind, body_format=apprise.NotifyFormat.TEXT):
                self.is_failing, pause = False, _FIRST_PAUSE
                if self.waiting[0] is alert:
                    self.waiting.popleft()
            elif self.is_failing:
                pause = min(2 * pause, _LONGEST_PAUSE)
            else:
                self.is_failing = True
                _LOG.warning("receiver %d of alerts.urls takes no alert; trying again", self.number)


class Receivers:
    def __init__(self) -> None:
        self._by_url: dict[str, _Receiver] = {}

    @property
    def failing(self) -> list[int]:
        """Their places in the list, from 1, as their URLs are secret."""
        return [each.number for each in self._by_url.values() if each.is_failing]

    def set_urls(self, urls: list[str]) -> None:
        earlier, self._by_url = dict(self._by_url), {}
        for number, url in enumerate(dict.fromkeys(urls), 1):
            self._by_url[url] = earlier.pop(url) if url in earlier else _Receiver(url, number)
            self._by_url[url].number = number
        for gone in earlier.values():
            gone.closed.set()

    def send(self, alert: Alert) -> None:
        _LOG.warning("%s. %s", alert.title, alert.body)
        for each in self._by_url.values():
            each.waiting.append(alert)

    def close(self) -> None:
        deadline = time.monotonic() + _LAST_CHANCE
        while time.monotonic() < deadline and any(
            r.waiting and not r.is_failing for r in self._by_url.values()
        ):
            time.sleep(_POLL_SECONDS)
        self.set_urls([])
