"""The application. Only the command that is asked for is loaded, and with it the library."""

import importlib
from typing import Annotated, NamedTuple

import typer

from .. import __version__


class Command(NamedTuple):
    module: str
    function: str
    summary: str


COMMANDS = {
    "test": Command("test", "test", "Run a test on a file."),
    "many": Command("many", "many", "Run a test on each of many features."),
    "table": Command("studies", "table", "Tabulate critical constants and their attained sizes."),
    "calibrate": Command("studies", "calibrate", "Measure the true size of the asymptotic test."),
    "power": Command("studies", "power", "Simulate power under location and scale alternatives."),
    "sample-size": Command("studies", "sample_size", "Find the least size that reaches a power."),
    "list": Command("test", "list_tests", "List the tests and their own options."),
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"exactrank {__version__}")
        raise typer.Exit


def exactrank(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Exact and Monte Carlo rank tests, critical constants, calibration and power."""


def build_app(chosen: str | None) -> typer.Typer:
    app = typer.Typer(
        callback=exactrank,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name, command in COMMANDS.items():
        if name == chosen:
            from .options import with_options

            module = importlib.import_module(f".{command.module}", __package__)
            function = with_options(getattr(module, command.function))
        else:
            function = lambda: None  # noqa: E731 (it is only listed)
        app.command(name, help=command.summary)(function)
    return app
