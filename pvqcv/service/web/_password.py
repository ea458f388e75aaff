"""Checking the password, slowly for an address that has guessed wrong."""

import hashlib
import hmac
import ipaddress
import logging
import threading
import time
from collections import OrderedDict
from dataclasses import dataclass

from werkzeug.exceptions import TooManyRequests

MAX_WAITING = 4  # requests, each on a thread
_FREE_GUESSES, _SECONDS_A_GUESS = 3, 1.0
_MAX_ADDRESSES = 4096
_LOG = logging.getLogger("pvqcv")


@dataclass
class _Guesser:
    clear_at: float = 0.0  # when all of its wrong guesses are forgiven
    last: bytes = b""
    is_waiting: bool = False


class Password:
    """The right password waits its turn too, or a guesser would know a wrong one by the wait."""

    def __init__(self, password: str) -> None:
        self._digest, self._lock = _digest(password), threading.Lock()
        self._guessers: OrderedDict[str, _Guesser] = OrderedDict()
        self._waiting = 0

    def is_right(self, given: str, address: str) -> bool:
        """Raises TooManyRequests if another request of that address is already waiting."""
        digest, network = _digest(given), _network(address)
        with self._lock:
            guesser = self._guessers.get(network, _Guesser())
            if hmac.compare_digest(digest, guesser.last):  # a program with an old password learns nothing new
                return False
            wait = guesser.clear_at - time.monotonic() - (_FREE_GUESSES - 1) * _SECONDS_A_GUESS
            if guesser.is_waiting or (wait > 0 and self._waiting >= MAX_WAITING):
                raise TooManyRequests("too many wrong passwords; wait a second", retry_after=1)
            if wait <= 0:
                return self._judge(digest, guesser, network, address)
            guesser.is_waiting, self._waiting = True, self._waiting + 1
        time.sleep(wait)
        with self._lock:
            guesser.is_waiting, self._waiting = False, self._waiting - 1
            return self._judge(digest, guesser, network, address)

    def _judge(self, digest: bytes, guesser: _Guesser, network: str, address: str) -> bool:
        if hmac.compare_digest(digest, self._digest):
            return True
        _LOG.warning("wrong password from %s", address)
        guesser.clear_at, guesser.last = max(guesser.clear_at, time.monotonic()) + _SECONDS_A_GUESS, digest
        self._guessers[network] = guesser
        self._guessers.move_to_end(network)
        if len(self._guessers) > _MAX_ADDRESSES:
            self._guessers.popitem(last=False)
        return False


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="replace")).digest()


def _network(address: str) -> str:
    """One machine can have all of an IPv6 network's addresses."""
    return str(ipaddress.ip_network(f"{address.partition('%')[0]}/64", False)) if ":" in address else address
