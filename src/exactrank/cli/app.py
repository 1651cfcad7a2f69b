"""The application. Only the command that is asked for is loaded, and with it the library."""

import importlib
from typing import Annotated, NamedTuple

import typer

from ..version import __version__
from .help import GroupedHelp


class Command(NamedTuple):
    module: str
    function: str
    summary: str
    examples: str
    headings: dict[str, str]  # beside those of help.py


RANGE = {"groups": "Designs and levels", "ties": "Designs and levels"}
COMMANDS = {
    "test": Command(
        "test", "test", "Run a test on a file.",
        "A column for each group, with post hoc comparisons:\n"
        "  exactrank test kruskal seedlings.csv --wide --pairwise\n"
        "A row for each observation:\n"
        "  exactrank test kruskal plant_growth.csv --value weight --group group\n"
        "Paired values:\n"
        "  exactrank test signed-rank reaction.csv --value before --value after\n"
        "Repeated measures, a row for each subject:\n"
        "  exactrank test friedman pain.csv --wide --subject patient",
        {
            "title": "The figure of the data", "by": "Where the data are",
            "alpha": "Post hoc comparisons", "confidence_level": "Output",
            "matrix": "Post hoc comparisons",
        },
    ),
    "compare": Command(
        "compare", "compare", "Make a study's table: every column by group, with its test.",
        "exactrank compare arthritis.csv --group treatment --ordered improved=None,Some,Marked\n"
        "exactrank compare arthritis.csv --group treatment --value age --by sex --output t.html",
        {"by": "The table", "output": "Output"},
    ),
    "factorial": Command(
        "factorial", "factorial", "Test the effects of an experiment with two or three factors.",
        "exactrank factorial growth.csv --value weight --factor diet --factor week --subject pup",
        {"factor": "Where the data are", "within": "The test"},
    ),
    "preview": Command(
        "preview", "preview", "Show what becomes of each row and column of a file.",
        "exactrank preview seedlings.csv --wide\n"
        "exactrank preview friedman pain.csv --wide --subject patient",
        {"features": "Where the data are", "as_json": "Output"},
    ),
    "many": Command(
        "many", "many", "Run a test on each of many features.",
        "exactrank many kruskal barley.csv --group location --value yield_1931,yield_1932 "
        "--adjust holm",
        {"adjust": "The test", "groups": "Where the data are", "by": "Where the data are"},
    ),
    "table": Command(
        "studies", "table", "Tabulate critical values and their attained sizes.",
        "exactrank table kruskal 5,5,3..5 --alpha 0.05,0.01\n"
        "exactrank table friedman 4x3..8 --output friedman.xlsx\n"
        "exactrank table mann-whitney --standard --output u.tex",
        RANGE,
    ),
    "calibrate": Command(
        "studies", "calibrate", "Measure the true size of the asymptotic test.",
        "exactrank calibrate kruskal --groups 3 --min-size 4 --max-size 8 --equal\n"
        "exactrank calibrate kruskal 6,6,6 --approximations chi2,f,beta --ties 0.5,0.3,0.2",
        RANGE | {"approximations": "Designs and levels", "plot": "Output"},
    ),
    "power": Command(
        "studies", "power", "Simulate power from shifts, category probabilities or a pilot.",
        "exactrank power kruskal 10,10,10 --location 0,0.5,1 --seed 1\n"
        "exactrank power mann-whitney 30,30 --probabilities 0.5,0.3,0.2/0.2,0.3,0.5",
        RANGE | {"noncentral": "Computing", "plot": "Output"},
    ),
    "study": Command(
        "study_file", "study", "Compare the power of several tests, as a TOML file describes.",
        "exactrank study lepage.toml\n"
        "exactrank study lepage.toml --output power.tex --plot power.pdf",
        {"plot": "Output"},
    ),
    "sample-size": Command(
        "studies", "sample_size", "Find the least size that reaches a power.",
        "exactrank sample-size mann-whitney --location 1,0 --power 0.9",
        {"power": "The search"},
    ),
    "list": Command(
        "test", "list_tests", "List the tests and their own options.", "exactrank list", {}
    ),
}  # fmt: skip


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
    """Exact and Monte Carlo rank tests, critical values, calibration and power."""


def build_app(chosen: str | None) -> typer.Typer:
    app = typer.Typer(
        callback=exactrank,
        epilog="Start with: exactrank test --help",
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name, command in COMMANDS.items():
        if name == chosen:
            from .options import with_options

            module = importlib.import_module(f".{command.module}", __package__)
            function = with_options(getattr(module, command.function), command.headings)
        else:
            function = lambda: None  # noqa: E731 (it is only listed)
        app.command(name, cls=GroupedHelp, help=command.summary, epilog=command.examples)(function)
    return app
