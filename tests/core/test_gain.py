import numpy as np
import pytest

from pvqcv import GainQuantiser


def test_levels_worked_by_hand():
    quantiser = GainQuantiser(2, 9)
    assert quantiser.quantise([0, 0.2, 0.3, 5, 9, 100]).tolist() == [0, 0, 1, 2, 3, 3]
    assert quantiser.restore([0, 1, 2, 3]) == pytest.approx([0, 1, 4, 9])


@pytest.mark.parametrize(("bits", "dtype"), [(1, np.uint8), (8, np.uint8), (9, np.uint16), (32, np.uint32)])
def test_a_uniform_quantiser_errs_by_half_a_step(bits, dtype):
    gain = np.random.default_rng(0).uniform(0, 50, (20, 30))
    quantiser = GainQuantiser(bits, 50, exponent=1)
    levels = quantiser.quantise(gain)
    assert levels.dtype == dtype
    assert np.abs(quantiser.restore(levels) - gain).max() <= 25.001 / (2**bits - 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GainQuantiser(0, 1), "bits"),
        (lambda: GainQuantiser(8, 0), "largest"),
        (lambda: GainQuantiser(8, 1, np.nan), "exponent"),
        (lambda: GainQuantiser(8, 1).quantise([-1]), "negative"),
        (lambda: GainQuantiser(8, 1).quantise([np.inf]), "finite"),
        (lambda: GainQuantiser(4, 1).restore([16]), "0 to 15"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
