"""What pvqcv imports is declared, and an OpenCV that cannot load is explained."""

import ast
import importlib.metadata
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import pvqcv

ROOT = Path(__file__).parents[1]

WITHOUT_LIBGL = """
import importlib, sys, types

def find_spec(name, *_):
    if name == "cv2":
        raise ImportError("libGL.so.1: cannot open shared object file", name=name)

def try_names(module):
    for name in getattr(module, "__all__", []):
        try:
            value = getattr(module, name)
        except ImportError as error:
            print(f"{module.__name__}.{name}: {error}")
        else:
            if isinstance(value, types.ModuleType):
                try_names(value)

sys.meta_path.insert(0, types.SimpleNamespace(find_spec=find_spec))
try_names(importlib.import_module("pvqcv"))
"""


def test_a_lack_of_libgl_comes_with_advice():
    folder = Path(pvqcv.__file__).parents[1]
    lines = subprocess.check_output([sys.executable, "-c", WITHOUT_LIBGL], text=True, cwd=folder).splitlines()
    errors = dict(line.split(": ", 1) for line in lines)
    assert {"pvqcv.Detector", "pvqcv.compat", "pvqcv.media.draw_boxes"} <= errors.keys()
    assert "pvqcv.encode" not in errors
    assert [
        name for name, error in errors.items() if error.count("install opencv-python-headless") != 1
    ] == []


def imported_modules(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.split(".")[0]


def normalised(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-").removesuffix("-headless")


@pytest.fixture(scope="module")
def project():
    return tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def test_every_import_is_declared_and_every_dependency_is_imported(project):
    providers = importlib.metadata.packages_distributions() | {"backports": ["backports.tarfile"]}
    modules = set(imported_modules(ROOT / "pvqcv")) - sys.stdlib_module_names - {"pvqcv"}
    imported = {normalised(providers.get(module, [module])[0]) for module in modules}
    required = set(map(normalised, project["dependencies"]))
    optional = {normalised(each) for extra in project["optional-dependencies"].values() for each in extra}
    assert required <= imported <= required | optional
