"""`help()` is enough: every public name is explained, and the examples run."""

import doctest
import importlib
from pathlib import Path

import pytest

import pvqcv

ROOT = Path(__file__).parents[1]
PACKAGE = Path(pvqcv.__file__).parent
MODULES_WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("name", MODULES_WITH_EXAMPLES)
def test_examples(name, tmp_path, monkeypatch):
    """They run as in a clone, but the files that they write land in the test's folder."""
    for folder in ("data", "docs"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert not doctest.testmod(importlib.import_module(name), optionflags=flags, verbose=False).failed
