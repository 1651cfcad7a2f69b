"""Prints requirements from pyproject.toml: requirements.py [--oldest] {build | run | EXTRA} ..."""

import sys
import tomllib
from pathlib import Path

settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
groups = settings["project"]["optional-dependencies"] | {
    "build": settings["build-system"]["requires"],
    "run": settings["project"]["dependencies"],
}
for group in filter(lambda word: word != "--oldest", sys.argv[1:]):
    for line in groups[group]:
        if not line.startswith("exactrank["):
            print(line.replace(">=", "==") if "--oldest" in sys.argv else line)
