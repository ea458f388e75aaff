"""Build each pyx/NAME.pyx, with the C files in pyx/NAME/, into pvqcv._native.NAME."""

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PYX = Path("pyx")

# Instruction sets are switched on per file, by pyx/simd/, so that one binary runs on every CPU.
# Fused multiply-adds would round differently from the NumPy references, and Python's own -fwrapv
# costs inner loops an instruction for each address.
UNIX_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-wrapv"]
FLAGS = ["/O2", "/std:c11", "/experimental:c11atomics"] if sys.platform == "win32" else UNIX_FLAGS


def extension(module: Path) -> Extension:
    kernels = module.with_suffix("")
    return Extension(
        f"pvqcv._native.{module.stem}",
        sources=[path.as_posix() for path in (module, *sorted(kernels.rglob("*.c")))],
        depends=[
            path.as_posix() for path in (*kernels.rglob("*.h"), *PYX.rglob("*.pxi"), *PYX.glob("simd/*.h"))
        ],
        include_dirs=[PYX.as_posix()],
        extra_compile_args=FLAGS,
    )


setup(
    ext_modules=cythonize(
        [extension(module) for module in sorted(PYX.glob("*.pyx"))],
        build_dir="build/cython",
        compiler_directives={"language_level": 3},
    ),
    options={"build_ext": {"parallel": True}},
)
