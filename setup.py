"""Build each pyx/NAME.pyx, with the C files in pyx/NAME/, into pvqcv._native.NAME."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PYX = Path("pyx")
# Cython's code for memoryviews is built once, here. A copy in each module was a third of the build.
SHARED = Extension("pvqcv._native._cyutility", ["_cyutility.c"])

# Instruction sets are switched on per file, by pyx/simd/, so that one binary runs on every CPU.
# Fused multiply-adds would round differently from the NumPy references, and Python's own -fwrapv
# costs inner loops an instruction for each address.
GNU_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-wrapv"]
FLAGS = {
    "msvc": ["/O2", "/std:c11", "/experimental:c11atomics"],
    # GCC spills AVX registers to a stack that Windows does not align for them (its bug 54412).
    "mingw32": [*GNU_FLAGS, "-Wa,-muse-unaligned-vector-move"],
}


class BuildWithCompilerFlags(build_ext):
    def build_extensions(self) -> None:
        flags = FLAGS.get(self.compiler.compiler_type, GNU_FLAGS)
        if "clang" in getattr(
            self.compiler, "cc", ""
        ):  # LLVM's MinGW aligns the stack, and lacks that option
            flags = GNU_FLAGS
        for module in self.extensions:
            module.extra_compile_args = flags
            if self.compiler.compiler_type == "mingw32":
                module.extra_link_args = ["-static"]  # Python does not look on the PATH for GCC's own DLLs
        super().build_extensions()


def extension(module: Path) -> Extension:
    kernels = module.with_suffix("")
    return Extension(
        f"pvqcv._native.{module.stem}",
        sources=[path.as_posix() for path in (module, *sorted(kernels.rglob("*.c")))],
        depends=[
            path.as_posix() for path in (*kernels.rglob("*.h"), *PYX.rglob("*.pxi"), *PYX.glob("simd/*.h"))
        ],
        include_dirs=[PYX.as_posix()],
    )


setup(
    ext_modules=cythonize(
        [*map(extension, sorted(PYX.glob("*.pyx"))), SHARED],
        build_dir="build/cython",
        cache=os.environ.get("CYTHON_CACHE_DIR", False),
        shared_utility_qualified_name=SHARED.name,
        compiler_directives={"language_level": 3},
    ),
    cmdclass={"build_ext": BuildWithCompilerFlags},
    options={"build_ext": {"parallel": True}},
)
