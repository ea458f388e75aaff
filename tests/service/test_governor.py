import pytest

from pvqcv.service.cameras._governor import MAX_RATE, MIN_RATE, Governor


@pytest.mark.parametrize(
    ("busy", "overloaded"), [([0.1] * 5, False), ([1, 0.1], False), ([1, 1, 0.1], True), ([], False)]
)
def test_it_is_overload_only_if_most_cameras_cannot_keep_up(busy, overloaded):
    governor = Governor()
    for _ in range(2):
        assert not governor.is_overloaded
        governor.update(0.1, busy)
    assert governor.is_overloaded == overloaded


def test_overload_lowers_the_rate_says_so_and_passes(caplog):
    governor = Governor()
    for _ in range(40):
        governor.update(min(governor.rate / 8, 1), [])  # the processor can do eight frames a second
    assert 5.6 <= governor.rate <= 7.2 and governor.pause == 1 / governor.rate
    for _ in range(40):
        governor.update(1, [])
    assert governor.rate == MIN_RATE
    for _ in range(40):
        governor.update(0.2, [])
    assert (governor.rate, governor.pause) == (MAX_RATE, 0) and len(caplog.records) == 2
