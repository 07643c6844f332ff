"""Compile every module of the package that imports cython."""

import multiprocessing
import os
import re
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# Without fused multiply-adds, every processor rounds alike.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
# The steps are written as small functions, which only pay if they are inlined.
FLAGS += ["-DCYTHON_INLINE=inline __attribute__((always_inline))"]

extensions = [
    Extension(".".join(path.with_suffix("").parts), [str(path)], extra_compile_args=FLAGS)
    for path in sorted(Path("dm_mpi").rglob("*.py"))
    if re.search(r"^import cython$", path.read_text(encoding="utf-8"), re.MULTILINE)
]

CORES = min(os.cpu_count() or 1, 8)
# Workers that are not forked would run this file again.
FORKS = multiprocessing.get_start_method() == "fork"

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        nthreads=CORES if FORKS else 0,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
            "infer_types": True,
            "auto_pickle": False,
            "binding": False,
        },
    ),
    options={"build_ext": {"parallel": CORES}},
)
