"""Saving plots. A path that cannot work is refused before any long computation."""

import os
from pathlib import Path
from typing import Any

from .. import checks, plots


def check_folder(path: Path) -> None:
    if path.is_dir() or not path.parent.is_dir():
        cause = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
        raise ValueError(f"cannot write {path}: {cause}")


def check_picture(path: Path | None) -> None:
    if path is not None:
        os.environ["MPLBACKEND"] = "Agg"
        plots.require_matplotlib()
        checks.one_of(
            "picture format", path.suffix.lower(), [".png", ".pdf", ".svg", ".eps", ".jpg"]
        )
        check_folder(path)


def save_picture(ax: Any, path: Path) -> None:
    ax.figure.savefig(path, dpi=150)
    plots.require_matplotlib().close(ax.figure)
