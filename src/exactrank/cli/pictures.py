"""Saving plots. A format that cannot work is refused before any long computation."""

import io
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .. import checks, plots
from ..report.durable import replace_content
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


def check_picture(path: Path | None) -> None:
    if path is not None:
        os.environ["MPLBACKEND"] = "Agg"
        plots.require_matplotlib()
        checks.one_of(
            "picture format", path.suffix.lower(), [".png", ".pdf", ".svg", ".eps", ".jpg"]
        )


def save_picture(ax: Any, path: Path) -> None:
    picture = io.BytesIO()
    ax.figure.savefig(picture, format=path.suffix[1:].lower(), dpi=300)
    replace_content(path, picture.getvalue())
    plots.require_matplotlib().close(ax.figure)
