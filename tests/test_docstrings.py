"""`help()` is enough: every public name is explained, and the examples run."""

import doctest
import functools
import importlib
import inspect
import re
from pathlib import Path
from typing import NoReturn

import pytest

import pvqcv

ROOT = Path(__file__).parents[1]
PACKAGE = Path(pvqcv.__file__).parent
PROPERTIES = (property, functools.cached_property)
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


def public_objects(module):
    """The classes and functions that a module exports, and the classes' own methods and properties."""
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public_objects(value)
        elif callable(value):
            yield f"{module.__name__}.{name}", value
            for member, attribute in vars(value).items() if inspect.isclass(value) else ():
                attribute = getattr(attribute, "__func__", attribute)
                is_code = inspect.isfunction(attribute) or isinstance(attribute, PROPERTIES)
                # scikit-learn adds methods of its own to an estimator.
                is_ours = getattr(attribute, "__module__", "pvqcv").startswith(("pvqcv", "functools"))
                if is_code and is_ours and not member.startswith("_"):
                    yield f"{module.__name__}.{name}.{member}", attribute


def entries(docstring, *headings):
    """The names that these numpydoc sections list."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}$", docstring, flags=re.MULTILINE)
    text = "".join(body for heading, body in zip(parts[::2], parts[1::2], strict=True) if heading in headings)
    lines = re.findall(r"^[^\s:][^:\n]*", text, re.MULTILINE)
    return {name.strip("*\\ ") for line in lines for name in line.split(",")}


def omissions(value):
    docstring = inspect.cleandoc(value.__doc__ or "")
    if inspect.isfunction(value) and value.__annotations__.get("return") is NoReturn:
        return []  # it only refuses, and its error says what to use instead
    if not docstring or docstring.startswith(f"{getattr(value, '__name__', '')}("):  # a dataclass's default
        return ["a docstring"]
    if isinstance(value, PROPERTIES):
        return []
    is_result = entries(docstring, "Attributes") or re.search("makes? one", docstring)
    if inspect.isclass(value) and is_result and not entries(docstring, "Parameters"):
        return []  # a result, which users do not make
    signature = inspect.signature(value)
    explained = entries(docstring, "Parameters", "Other Parameters", "Attributes") | {"self", "cls"}
    missing = [name for name in signature.parameters if name not in explained and not name.startswith("_")]
    returns = inspect.isfunction(value) and signature.return_annotation not in (None, "None")
    takes_arguments = signature.parameters.keys() - {"self", "cls"}  # else the summary says what it gives
    if returns and takes_arguments and not entries(docstring, "Returns", "Yields"):
        missing.append("Returns")
    return missing


def test_every_public_name_has_a_numpydoc_docstring():
    objects = dict(public_objects(pvqcv))
    assert {"pvqcv.Detector.detect", "pvqcv.media.read_stream", "pvqcv.training.Recipe"} <= objects.keys()
    faults = [f"{name} lacks {missing}" for name, value in objects.items() if (missing := omissions(value))]
    assert not faults, "\n".join(faults)
