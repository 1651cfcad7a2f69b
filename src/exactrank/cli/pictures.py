"""Saving plots. A path that cannot work is refused before any long computation."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .. import checks, plots
from .options import words


@dataclass
class Drawing:
    """How the figure of the data looks."""

    title: Annotated[str | None, Option(help="By default, the test and its p-value.")] = None
    xlabel: Annotated[str | None, Option(help="By default, the column's name.")] = None
    ylabel: Annotated[str | None, Option(help="By default, the column's name.")] = None
    labels: Annotated[list[str] | None, Option(help="Other names for the groups, in order.")] = None
    log: Annotated[bool, Option("--log", help="Draw the response on a logarithmic scale.")] = False
    marks: Annotated[str, Option(help="Of the comparisons: auto, brackets or letters.")] = "auto"

    def keywords(self) -> dict[str, Any]:
        return vars(self) | {"labels": words(self.labels)}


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
    ax.figure.savefig(path, dpi=300)
    plots.require_matplotlib().close(ax.figure)
