"""What was released keeps working: public_interface.txt lists every name, signature and flag."""

import ast
import inspect
import pkgutil
import runpy
from pathlib import Path

import numpy as np
import pytest

from pvqcv.compressed import LargestFrequencies, keep_largest_fft

LISTER = runpy.run_path(Path(__file__).parents[1] / "scripts/list_interface.py")
SNAPSHOT = LISTER["SNAPSHOT"].read_text().splitlines()
# Checked by a test of its own below, since two releases gave one parameter different names.
RENAMED = {"pvqcv.compressed.LargestFrequencies(shape, extent, places, values)"}
# These follow the other fields, and give a better model of the same kind.
RETUNED = {"the default of k changed", "the default of scales_per_octave changed"}


def faults(released, function):
    """Why a call that suited the released signature might fail, or do something else."""
    old = ast.parse(f"def f{released[released.index('(') :]}: ...").body[0].args
    now = LISTER["parameters"](function)
    by_name = {each.name: each for each in now}
    positional = [each.arg for each in old.posonlyargs + old.args]
    if (
        positional
        != [each.name for each in now if each.kind <= each.POSITIONAL_OR_KEYWORD][: len(positional)]
    ):
        yield "its positional parameters changed"
    defaults = dict(zip(positional[::-1], old.defaults[::-1], strict=False))
    defaults |= {each.arg: default for each, default in zip(old.kwonlyargs, old.kw_defaults, strict=True)}
    for name, default in defaults.items():
        if name not in by_name:
            yield f"{name} is gone"
        elif default and ast.unparse(default) not in ("...", repr(by_name[name].default)):
            yield f"the default of {name} changed"
    for each in now:
        is_needed = each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        if is_needed and (defaults.get(each.name) or each.name not in {*positional, *defaults}):
            yield f"{each.name} is required"
    for star, kind in (
        (old.vararg, inspect.Parameter.VAR_POSITIONAL),
        (old.kwarg, inspect.Parameter.VAR_KEYWORD),
    ):
        if star and kind not in {each.kind for each in now}:
            yield f"*{star.arg} is gone"


def test_nothing_released_is_gone_or_changed():
    current = LISTER["interface"]()
    names = {line.partition("(")[0] for line in current}
    for line in sorted(set(SNAPSHOT) - current - RENAMED):
        name, has_signature, _ = line.partition("(")
        assert name in names
        if has_signature:
            if name.startswith("pvqcv.hardware"):  # its default is still the same file, under a new name
                line = line.replace("model='default'", "model='pedestrian'")
            allowed = RETUNED if name == "pvqcv.training.Recipe" else set()
            assert set(faults(line, pkgutil.resolve_name(name))) <= allowed, line


def test_the_snapshot_is_complete():
    assert not LISTER["interface"]() - set(SNAPSHOT), "run scripts/list_interface.py"


@pytest.mark.parametrize(
    ("function", "is_fine"),
    [
        (lambda a, b=1, extra=0, *, c=None, d=2: 0, True),
        (lambda renamed, b=1, *, c=None: 0, False),
        (lambda a, b=2, *, c=None: 0, False),
        (lambda a, *, b=1, c=None: 0, False),
        (lambda a, b=1: 0, False),
        (lambda a, b=1, *, c=None, d: 0, False),
    ],
)
def test_what_counts_as_a_break(function, is_fine):
    assert (not list(faults("f(a, b=1, *, c=None)", function))) == is_fine


@pytest.mark.parametrize("keyword", ["places", "positions"])
def test_largest_frequencies_takes_both_of_its_released_keywords(keyword):
    kept = keep_largest_fft(np.arange(64.0).reshape(8, 8), 5)
    again = LargestFrequencies(kept._shape, kept._extent, values=kept._values, **{keyword: kept._positions})
    np.testing.assert_array_equal(again.decode(), kept.decode())
    with pytest.raises(TypeError, match="positions"):
        LargestFrequencies(kept._shape, kept._extent, values=kept._values)
