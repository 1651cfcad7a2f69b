"""Where a table of results goes, and where its work runs."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .. import checks
from ..io.write.durable import create_like
from ..io.write.printed import LAYOUTS
from ..io.write.tables import FORMATS, SUFFIXES, format_table, write_table
from ..io.write.typeset import SETTERS
from .pictures import check_folder


@dataclass
class Output:
    """Where the work runs, and where its table goes."""

    output: Annotated[Path | None, Option("--output", "-o", help="Write the table here.")] = None
    format: Annotated[
        str | None, Option(help=f"{', '.join(FORMATS)}. Default: by the output's suffix, or text.")
    ] = None
    as_json: Annotated[bool, Option("--json", help="The same as --format json.")] = False
    decimals: Annotated[int, Option(help="The fewest decimals of a critical value.")] = 4
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None

    def __post_init__(self) -> None:
        by_suffix = SUFFIXES.get(self.output.suffix.lower()) if self.output else None
        chosen = "json" if self.as_json else self.format or by_suffix or "text"
        self.format = checks.one_of("format", chosen, FORMATS)
        checks.whole_number("--decimals", self.decimals, 0)
        if self.output:
            check_folder(self.output)
        elif self.format == "xlsx":
            raise ValueError("a workbook needs a file: give --output table.xlsx")

    def write(self, frame: Any, **layout: Any) -> None:
        if self.output:
            write_table(frame, self.output, self.format or "text", self.decimals, **layout)
        else:
            sys.stdout.write(format_table(frame, self.format or "text", self.decimals, **layout))

    @contextlib.contextmanager
    def executor(self) -> Iterator[Any]:
        if self.scheduler is None:
            yield None
            return
        try:
            from distributed import Client
        except ImportError:
            raise ImportError(
                "--scheduler needs Dask: install exactrank with its [dask] extra, or "
                "run pip install distributed"
            ) from None
        with Client(self.scheduler, timeout=10, set_as_default=False) as client:
            yield client


@dataclass
class ResumableOutput(Output):
    """For a study that keeps a checkpoint beside its output."""

    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Write rows here as they finish. A rerun resumes."),
    ] = None

    def run(self, study: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        partial = self.output and self.output.with_name(self.output.name + ".partial")
        if self.output and self.output.exists() and not self.output.is_file():
            partial = None
        is_new = bool(partial and not partial.exists())
        if self.output and partial and is_new:
            create_like(partial, self.output)  # it holds the same rows
        so_far: list[Callable[[], Any]] = []
        due = 0.0

        def on_rows(frame: Callable[[], Any]) -> None:
            nonlocal due
            so_far[:] = [frame]
            if partial and (start := time.monotonic()) >= due:
                self.write(frame())
                due = start + 10 * (time.monotonic() - start)  # at most a tenth of the time

        try:
            with self.executor() as executor:
                frame = study(
                    *arguments, executor=executor, checkpoint=partial, on_rows=on_rows, **options
                )
        except BaseException as error:
            if partial and is_new and not partial.stat().st_size:
                partial.unlink()
            if so_far:
                self.write(so_far[0]())
            if isinstance(error, KeyboardInterrupt):
                advice = (
                    "Run the same command to resume."
                    if partial
                    else ("With --output, a rerun would resume.")
                )
                print(f"Interrupted: the table is incomplete. {advice}", file=sys.stderr)
            raise
        self.write(frame)
        if partial:
            partial.unlink()
        return frame


@dataclass
class PrintedOutput(ResumableOutput):
    """For critical values, which can be laid out as in a book."""

    layout: Annotated[
        str | None,
        Option(help="list (default); levels, with a column for each alpha; or grid, for m x n."),
    ] = None
    sizes: Annotated[
        bool, Option("--sizes", help="In a layout, show the true size beside each constant.")
    ] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        is_list = checks.one_of("--layout", self.layout or "list", LAYOUTS) == "list"
        if not (is_list or self.can_lay_out):
            raise ValueError(f"{self.format} holds only the layout 'list'")

    @property
    def can_lay_out(self) -> bool:
        return self.format in (*SETTERS, "xlsx")

    def write(self, frame: Any, **layout: Any) -> None:
        super().write(frame, layout=self.layout or "list", sizes=self.sizes)
