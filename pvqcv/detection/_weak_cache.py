"""Keeping what is made from a network for as long as that network is, however many there are."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

Key = TypeVar("Key")
Value = TypeVar("Value")


def weak_cache(make: Callable[[Key], Value]) -> Callable[[Key], Value]:
    made: WeakKeyDictionary[Key, Value] = WeakKeyDictionary()

    @wraps(make)
    def cached(key: Key) -> Value:
        return made[key] if key in made else made.setdefault(key, make(key))

    return cached
