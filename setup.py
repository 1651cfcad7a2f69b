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


# Cython's memoryview runtime is about 25,000 lines of C. One module holds it for all kernels.
SHARED = "exactrank.kernels.support.cython_runtime"


def extension(name: str, sources: list[str], flags: list[str], **more: list[str]) -> Extension:
    return Extension(
        name,
        sources,
        extra_compile_args=[*COMPILE_FLAGS, "-fno-strict-aliasing", *flags],
        extra_link_args=SANITIZERS if BUILD == "checked" else [],
        **more,
    )


def kernel(source: Path) -> Extension:
    # Fused multiply-adds would make a seed's draws depend on the instruction set.
    fusing = "off" if source.parent.name == "sampling" else "fast"
    folders = [source.parent, KERNELS / "support"]
    return extension(
        ".".join(source.with_suffix("").parts[1:]),
        [source.as_posix()],
        [f"-ffp-contract={fusing}"],
        include_dirs=[folder.as_posix() for folder in folders],
        depends=[header.as_posix() for folder in folders for header in sorted(folder.glob("*.h"))],
    )


setup(
    ext_modules=cythonize(
        [
            # The samplers take the longest to compile, so they start first.
            *map(kernel, sorted(KERNELS.rglob("*.pyx"), key=lambda p: p.parent.name != "sampling")),
            extension(SHARED, [], ["-O1"]),  # nothing in it runs in a loop
        ],
        build_dir=f"build/{BUILD}/cython",
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": BUILD == "checked",
            "initializedcheck": BUILD == "checked",
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,  # plain built-in functions, which need far less code
        },
    ),
    options={
        "build": {"build_base": f"build/{BUILD}"},
        "build_ext": {"parallel": os.cpu_count()},
    },
)
