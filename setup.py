"""Builds the Cython kernels; everything else is in pyproject.toml.

EXACTRANK_BUILD=checked adds bounds checks and the address and undefined-behaviour sanitizers.
EXACTRANK_BUILD=generic leaves out the x86 code, as a build for any other processor does.
"""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("src/exactrank/kernels")
BUILD = os.environ.get("EXACTRANK_BUILD", "release")
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=undefined"]
COMPILE_FLAGS = {
    "release": ["-O3", "-g0"],
    "generic": ["-O3", "-g0", "-DER_GENERIC_ONLY"],
    "checked": ["-O1", "-g1", "-fno-wrapv", "-fno-omit-frame-pointer", *SANITIZERS],
}[BUILD]


def kernel(source: Path) -> Extension:
    # Fused multiply-adds would make a seed's draws depend on the instruction set.
    fusing = "off" if source.stem == "sampler" else "fast"
    return Extension(
        f"exactrank.kernels.{source.stem}",
        [source.as_posix()],
        include_dirs=[KERNELS.as_posix()],
        depends=[header.as_posix() for header in sorted(KERNELS.glob("*.h"))],
        extra_compile_args=[*COMPILE_FLAGS, "-fno-strict-aliasing", f"-ffp-contract={fusing}"],
        extra_link_args=SANITIZERS if BUILD == "checked" else [],
    )


setup(
    ext_modules=cythonize(
        [kernel(source) for source in sorted(KERNELS.glob("*.pyx"))],
        build_dir=f"build/{BUILD}/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": BUILD == "checked",
            "initializedcheck": BUILD == "checked",
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={
        "build": {"build_base": f"build/{BUILD}"},
        "build_ext": {"parallel": os.cpu_count()},
    },
)
