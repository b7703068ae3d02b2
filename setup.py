"""Builds the C kernel and its Cython binding. Everything else is in pyproject.toml."""

from glob import glob

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

native = Extension(
    "gsmar_pp.core._native",
    sources=["gsmar_pp/core/_native.pyx", *sorted(glob("csrc/**/*.c", recursive=True))],
    depends=sorted(glob("csrc/**/*.h", recursive=True) + glob("gsmar_pp/core/*.pxi")),
    include_dirs=["csrc", numpy.get_include()],
    define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
    libraries=["m"],
    # The loops that matter are vectorised by hand; -O3 would only lengthen the short ones.
    extra_compile_args=[
        "-std=c11",
        "-O2",
        "-g0",
        "-ffp-contract=fast",
        "-fno-math-errno",
        "-fno-wrapv",
        "-fvisibility=hidden",
    ],
)

setup(ext_modules=cythonize([native], build_dir="build"))
