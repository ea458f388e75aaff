import math
import threading
import time

import pytest

from pvqcv.media._threads import call_in_thread, newest, prefetch


def test_prefetch_keeps_the_order_and_stays_within_its_depth():
    made = []

    def numbers():
        for number in range(100):
            made.append(number)
            yield number

    for expected, number in enumerate(prefetch(numbers(), depth=2)):
        assert number == expected
        assert len(made) <= number + 3
    assert number == 99


def test_prefetch_works_while_the_reader_does_not_ask():
    ran_ahead = threading.Event()

    def numbers():
        yield 0
        ran_ahead.set()
        yield 1

    items = prefetch(numbers(), depth=2)
    assert next(items) == 0
    assert ran_ahead.wait(60)


@pytest.fixture(params=[prefetch, newest])
def in_thread(request):
    return lambda items: request.param(items, 60)


def test_an_error_follows_the_items_before_it(in_thread):
    def failing():
        yield from "ab"
        raise OSError("unplugged")

    items = in_thread(failing())
    assert [next(items), next(items)] == ["a", "b"]
    with pytest.raises(OSError, match="unplugged"):
        next(items)


def test_closing_closes_the_source(in_thread):
    closed = threading.Event()

    def endless():
        try:
            while True:
                yield 1
        finally:
            closed.set()

    items = in_thread(endless())
    next(items)
    items.close()
    assert closed.wait(60)


def test_newest_drops_what_was_not_asked_for():
    all_made = threading.Event()

    def numbers():
        yield from range(10)
        all_made.set()

    items = newest(numbers(), timeout=60)
    assert next(items) == 0
    assert all_made.wait(60)
    assert list(items) == [9]


def test_newest_gives_up_on_a_stall():
    released = threading.Event()

    def stalling():
        yield 0
        released.wait(60)

    with pytest.raises(TimeoutError):
        list(newest(stalling(), timeout=0.01))
    released.set()


def test_a_stall_that_ends_while_the_reader_is_busy_is_still_a_stall():
    gave_up = threading.Event()

    def stalling():
        yield 0
        time.sleep(0.6)
        gave_up.set()

    with pytest.raises(TimeoutError):
        for _ in newest(stalling(), timeout=0.5):
            assert gave_up.wait(60)


def test_an_item_that_is_not_due_waits_for_the_reader():
    items = newest((number for number in range(10)), 60, due=lambda number: math.inf if number > 4 else 0)
    assert next(items) == 0
    assert list(items)[-6:] == [4, 5, 6, 7, 8, 9]


def test_a_stop_ends_the_wait_for_a_call():
    stop, released = threading.Event(), threading.Event()
    with pytest.raises(InterruptedError):
        call_in_thread(lambda: stop.set() or released.wait(60), stop)
    released.set()
