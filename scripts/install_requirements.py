"""Install what pyproject.toml asks for, but not pvqcv itself, into the running Python. The Makefile uses it.

pip alone cannot do this on a server: opencv-python does not load without libGL, and pip knows no way
to accept opencv-python-headless in its place.
"""

import argparse
import importlib.metadata
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DESKTOP, HEADLESS = "opencv-python", "opencv-python-headless"
OPENCV_VERSION = "==4.*"  # tests and benchmarks compare with its HOG detector, which OpenCV 5 lacks


def pip(*arguments: str) -> None:
    command = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments]
    if status := subprocess.call(command):
        sys.exit(status)


def requirements(extras: list[str]) -> list[str]:
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    project = settings["project"]
    wanted = [*settings["build-system"]["requires"], *project["dependencies"]]
    for extra in extras:
        for requirement in project["optional-dependencies"][extra]:
            if requirement.startswith("pvqcv["):  # one extra that includes others
                wanted += requirements(requirement.removeprefix("pvqcv[").removesuffix("]").split(","))
            else:
                wanted.append(requirement)
    return wanted


def is_installed(package: str) -> bool:
    return any(importlib.metadata.distributions(name=package))


def opencv_loads() -> bool:
    return subprocess.run([sys.executable, "-c", "import cv2"], capture_output=True).returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extras", nargs="*", help="groups of optional dependencies, such as test")
    options = parser.parse_args()

    others = [name for name in requirements(options.extras) if not name.startswith(DESKTOP)]
    opencv = HEADLESS if is_installed(HEADLESS) else DESKTOP
    pip("install", "--constraint", str(ROOT / "tests/constraints.txt"), f"{opencv}{OPENCV_VERSION}", *others)
    if opencv == DESKTOP and not opencv_loads():
        print(f"{DESKTOP} does not load here, so {HEADLESS} takes its place.", file=sys.stderr)
        pip("uninstall", "--yes", DESKTOP)
        pip("install", f"{HEADLESS}{OPENCV_VERSION}")


if __name__ == "__main__":
    main()
