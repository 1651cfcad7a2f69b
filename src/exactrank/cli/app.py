"""The application and its commands."""

from typing import Annotated

import typer

from .. import __version__
from ..procedures.registry import PROCEDURES
from ..procedures.report import aligned
from .options import with_options
from .studies import calibrate, power, table
from .test import test

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"exactrank {__version__}")
        raise typer.Exit


@app.callback()
def exactrank(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Exact and Monte Carlo rank tests, critical constants, calibration and power."""


def list_tests() -> None:
    """List the tests and their own options."""
    rows = [
        [
            name,
            item.title,
            "blocks" if item.blocked else "one-way",
            " ".join(f"--{option}" for option in item.options),
        ]
        for name, item in PROCEDURES.items()
    ]
    print("\n".join(aligned(rows)))


for command in (test, table, calibrate, power):
    app.command()(with_options(command))
app.command("list")(list_tests)
