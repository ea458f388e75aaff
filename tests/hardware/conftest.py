import importlib.util

import pytest


@pytest.fixture(scope="session")
def amaranth(missing):
    if not importlib.util.find_spec("amaranth"):
        missing("Amaranth is not installed: pip install 'pvqcv[hardware]'")
