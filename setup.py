"""Builds the Cython kernels; everything else is in pyproject.toml.

EXACTRANK_BUILD=checked adds bounds checks and the address and undefined-behaviour sanitizers.
EXACTRANK_BUILD=generic leaves out the x86 code, as a build for any other processor does.
"""

import os
import sys
import sysconfig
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
LINK_FLAGS = SANITIZERS if BUILD == "checked" else []

# The kernels use GCC's vector extensions, which Clang has too and Microsoft's compiler lacks.
FOR_WINDOWS = sysconfig.get_platform().startswith("win")
if FOR_WINDOWS:
    # MinGW spills AVX registers with aligned moves to a stack that it has not aligned (GCC's bug
    # 54412), so the assembler makes them unaligned. Python's headers set MS_WIN64 only for MSVC.
    COMPILE_FLAGS += ["-Wa,-muse-unaligned-vector-move", "-DMS_WIN64="]
    LINK_FLAGS += ["-static"]  # no DLL of the compiler's own

# A wheel serves the Python that builds it and all later ones, but no earlier one: a later Python's
# headers may call functions that an earlier one lacks. Free-threaded builds have no stable ABI.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
MAJOR, MINOR = sys.version_info[:2]


# Cython's memoryview runtime is about 25,000 lines of C. One module holds it for all kernels.
SHARED = "exactrank.kernels.support.cython_runtime"


def extension(name: str, sources: list[str], flags: list[str], **more: list[str]) -> Extension:
    return Extension(
        name,
        sources,
        extra_compile_args=[*COMPILE_FLAGS, "-fno-strict-aliasing", "-fno-math-errno", *flags],
        extra_link_args=LINK_FLAGS,
        define_macros=[("Py_LIMITED_API", f"0x{MAJOR:02X}{MINOR:02X}0000")] if STABLE_ABI else [],
        py_limited_api=STABLE_ABI,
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
            extension(SHARED, [], ["-O2"]),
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
        "build_ext": {"parallel": os.cpu_count()}
        | ({"compiler": "mingw32"} if os.name == "nt" else {}),
        "bdist_wheel": {"py_limited_api": f"cp{MAJOR}{MINOR}"} if STABLE_ABI else {},
    },
)
