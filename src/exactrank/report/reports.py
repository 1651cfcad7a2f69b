"""A finished report: the sentence, tables, figure and notes, and what is needed to repeat them."""

import io
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, Unpack

from .. import checks, plots, remedies
from ..docstrings import public
from ..errors import warn
from ..procedures.factorial.analysis import Effects
from ..procedures.options import LookOptions
from ..procedures.posthoc.comparisons import Comparisons
from ..procedures.posthoc.dose_finding import DoseFinding
from ..procedures.results import by_stratum
from ..procedures.results.report import Report
from ..procedures.results.result import Result
from ..references import REFERENCES
from ..text import printable
from ..version import __version__
from .documents import FORMATS, Block, Format, Heading, Paragraph, Picture, Table
from .durable import replace_content
from .tables import SUFFIXES


class Analysis(NamedTuple):
    result: Result
    more: Comparisons | DoseFinding | None = None
    subset: str = ""  # such as "sex = F"

    def figure(self, marks: Any = "auto", **look: Unpack[LookOptions]) -> Any:
        if isinstance(self.more, DoseFinding):
            return self.more.plot(**look)
        return self.result.plot_data(comparisons=self.more, marks=marks, **look)


def _blocks_of(report: Report, first_marked: int | None = None) -> list[Block]:
    tables = [
        Table(rows, at >= report.n_headless, first_marked) for at, rows in enumerate(report.tables)
    ]
    return [*tables, *(Paragraph(printable(note), True) for note in report.notes)]


def picture(draw: Callable[[], Any], kind: str | None, text: str, name: str) -> list[Block]:
    if kind is None:
        return []
    try:
        pyplot = plots.require_matplotlib()
    except ImportError as error:
        warn(f"The report has no figure, as {error}.")
        return []
    figure, saved = draw().figure, io.BytesIO()
    undated = {
        "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
        "pdf": {"CreationDate": None},
    }
    figure.savefig(saved, format=kind, dpi=200, metadata=undated.get(kind))
    pyplot.close(figure)
    return [Picture(saved.getvalue(), text, name)]


def _sources(tests: Sequence[str]) -> list[Block]:
    command = remedies.command()
    papers = dict.fromkeys(paper for test in tests for paper in REFERENCES.get(test, ()))
    return [
        Heading("Software and references"),
        Paragraph(
            f"Computed with exactrank {__version__}{', by the command:' if command else '.'}"
        ),
        *([Paragraph(printable(command), True, True)] if command else []),
        *(Paragraph(paper, True) for paper in papers),
    ]


def _figure_names(path: Path, format: Format, n: int) -> list[str]:
    stem = re.sub(r"[^\w-]", "-", path.stem, flags=re.A)  # LaTeX and Markdown take no others.
    numbers = [f"-{number}" for number in range(1, n + 1)] if n > 1 else [""] * n
    return [f"{stem}-figure{number}.{format.picture}" for number in numbers]


def _of_strata(figure_name: str) -> str:
    return "-strata.".join(figure_name.rsplit(".", 1))


def figures_beside(path: Path, n_analyses: int) -> list[Path]:
    """Return the other files that a report under this name writes."""
    format = FORMATS[format_of(path)]
    names = _figure_names(path, format, n_analyses) if format.is_picture_beside else []
    return list(map(path.with_name, [*names, *map(_of_strata, names)]))


def _of_analyses(
    analyses: Sequence[Analysis], format: Format, path: Path, level: float, look: dict[str, Any]
) -> list[Block]:
    blocks: list[Block] = []
    for analyse, name in zip(analyses, _figure_names(path, format, len(analyses)), strict=True):
        report = analyse.result._report(level)
        where = f", where {printable(analyse.subset)}" if analyse.subset else ""
        blocks.append(Heading(report.title + where))
        result, text = analyse.result, f"The data of the {analyse.result.null.title} test"
        blocks.append(Paragraph(result.sentence(level)))
        if result.data is not None:
            blocks += picture(partial(analyse.figure, **look), format.picture, text, name)
        if by_stratum.has_estimates(result):
            forest = partial(result.plot_strata, None, level)
            blocks += picture(forest, format.picture, "Each stratum's estimate", _of_strata(name))
        blocks += _blocks_of(report)
        if analyse.more is not None:
            report = analyse.more._report()
            blocks += [
                Heading(report.title),
                Paragraph(analyse.more.sentence()),
                *_blocks_of(report),
            ]
    steps = ["step_down_trend" for analyse in analyses if isinstance(analyse.more, DoseFinding)]
    return blocks + _sources([*(analyse.result.test for analyse in analyses), *steps])


def _of_studies(studies: Sequence[Any]) -> list[Block]:
    blocks: list[Block] = []
    for study in studies:
        report = study.report()
        blocks += [Heading(report.title), *_blocks_of(report, len(study.labels) + 1)]
    tests = [
        variable.result.test for study in studies for variable in study.variables if variable.result
    ]
    return blocks + _sources(tests)


def _of_effects(analyses: Sequence[Effects], format: Format, path: Path, title: Any) -> list[Block]:
    """The first has the figure."""
    blocks: list[Block] = []
    for analysis in analyses:
        report = analysis.report()
        blocks += [Heading(report.title), Paragraph(analysis.sentence())]
        if analysis is analyses[0]:
            draw, (name,) = partial(analysis.plot, None, title), _figure_names(path, format, 1)
            blocks += picture(draw, format.picture, "The interaction plot", name)
        blocks += _blocks_of(report)
    return blocks + _sources([effect.test for analysis in analyses for effect in analysis.tested])


def format_of(path: Any, format: str | None = None) -> str:
    format = format or SUFFIXES.get(Path(path).suffix.lower())
    if format not in FORMATS:
        raise ValueError(
            "a report is saved as .html, .xlsx, .md, .tex or .txt; "
            f"got {format or Path(path).name!r}"
        )
    return format


@public
def write_report(
    subject: Any,
    path: Any,
    comparisons: Comparisons | None = None,
    *,
    format: Literal["html", "xlsx", "markdown", "latex", "text"] | None = None,
    confidence_level: float = 0.95,
    marks: Literal["auto", "brackets", "letters"] = "auto",
    **look: Unpack[LookOptions],
) -> None:
    """Save a finished report, with its sentence, tables, figure, notes and references.

    Parameters
    ----------
    subject : Result, DoseFinding, or a table from `compare` or `factorial`
        A list of results gives one report of them all.
    path : str or Path
        The file. With Markdown or LaTeX, the figure is saved beside it, as NAME-figure.
    comparisons : Comparisons, optional
        Those of the result. They get a table, and marks in the figure.
    format : {"html", "xlsx", "markdown", "latex", "text"}, optional
        By default it follows the file's suffix.
    marks : {"auto", "brackets", "letters"}
        How the figure marks the comparisons.
    labels : sequence, optional
        Other names for the groups in the figure.

    Returns
    -------
    None

    Examples
    --------
    >>> import os
    >>> from exactrank import mannwhitneyu
    >>> write_report(mannwhitneyu([5, 7, 8], [1, 2, 6]), os.devnull, format="text")
    """
    chosen, path = FORMATS[format_of(path, format)], Path(path)
    checks.keywords("write_report", look, LookOptions.__annotations__)
    if not (subjects := subject if isinstance(subject, list) else [subject]):
        raise ValueError("there is nothing to report")
    if studies := getattr(subject, "studies", None):
        blocks = _of_studies(studies)
    elif isinstance(getattr(subjects[0], "analysis", None), Effects):
        if comparisons or look.keys() - {"title"}:
            raise ValueError("the report of a factorial experiment takes only a title")
        blocks = _of_effects(
            [table.analysis for table in subjects], chosen, path, look.get("title")
        )
    else:
        analyses = [_as_analysis(subject, comparisons) for subject in subjects]
        blocks = _of_analyses(analyses, chosen, path, confidence_level, {"marks": marks, **look})
    for block in blocks if chosen.is_picture_beside else ():
        if isinstance(block, Picture):
            replace_content(path.with_name(block.name), block.content)
    content = chosen.render(blocks)
    replace_content(path, content if isinstance(content, bytes) else content.encode())


def _as_analysis(subject: Any, comparisons: Comparisons | None) -> Analysis:
    if isinstance(subject, DoseFinding):
        return Analysis(subject.results[-1], subject)
    if not isinstance(subject, Result | Analysis):
        raise ValueError(
            "write_report takes a result, a dose finding or a whole table from compare; for other "
            f"tables use write_table. Got {type(subject).__name__}"
        )
    return subject if isinstance(subject, Analysis) else Analysis(subject, comparisons)
