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
from ..report.durable import create_like
from ..report.printed import LAYOUTS
from ..report.tables import FORMATS, format_for, format_table, write_table
from ..report.typeset import SETTERS
from .destinations import check_destinations
from .unused import given, warn_unused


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
        if self.as_json and self.format not in (None, "json"):
            raise ValueError(f"--json and --format {self.format} disagree; give one")
        self.format = format_for(self.output or "", "json" if self.as_json else self.format)
        checks.whole_number("--decimals", self.decimals, 0)
        if self.format == "xlsx" and not self.output:
            raise ValueError("a workbook needs a file: give --output table.xlsx")

    @property
    def files(self) -> list[Path | None]:
        return [self.output]

    def check(self, *inputs: str | None, plot: Path | None = None) -> None:
        """Refuse to write any file that the command reads."""
        check_destinations([*self.files, plot], inputs)

    def write(self, frame: Any, path: Path | None = None, **layout: Any) -> None:
        if "critical_value" not in frame:
            warn_unused(given(self, ["decimals"]), "on a table with no critical values")
        if self.output:
            path = path or self.output
            write_table(frame, path, self.format or "text", self.decimals, **layout)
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
        Option("--output", "-o", help="Write the table here. A rerun resumes an interrupted one."),
    ] = None

    @property
    def checkpoint(self) -> Path | None:
        """A device or a pipe has none."""
        if not self.output or (self.output.exists() and not self.output.is_file()):
            return None
        return self.output.with_name(self.output.name + ".partial")

    @property
    def unfinished(self) -> Path | None:
        """The rows so far go here if an earlier table must stay until the new one is whole."""
        if not (self.output and self.checkpoint):
            return None
        return self.output.with_stem(self.output.stem + ".unfinished")

    @property
    def files(self) -> list[Path | None]:
        return [self.output, self.checkpoint, self.unfinished]

    def run(self, study: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        output, checkpoint = self.output, self.checkpoint
        unfinished = self.unfinished if output and output.exists() else output
        is_new = bool(checkpoint and not checkpoint.exists())
        if output and checkpoint and is_new:
            create_like(checkpoint, output)  # It holds the same rows.
        so_far: list[Callable[[], Any]] = []
        due = 0.0

        def write_unfinished() -> None:
            if not (output and unfinished) or unfinished == output or unfinished.exists():
                return self.write(so_far[0](), unfinished)
            create_like(unfinished, output)
            try:
                return self.write(so_far[0](), unfinished)
            finally:
                if not unfinished.stat().st_size:
                    unfinished.unlink()

        def on_rows(frame: Callable[[], Any]) -> None:
            nonlocal due
            so_far[:] = [frame]
            if unfinished and (start := time.monotonic()) >= due:
                write_unfinished()
                due = start + 10 * (time.monotonic() - start)  # at most a tenth of the time

        try:
            with self.executor() as executor:
                frame = study(
                    *arguments, executor=executor, checkpoint=checkpoint, on_rows=on_rows, **options
                )
        except BaseException as error:
            if checkpoint and is_new and not checkpoint.stat().st_size:
                checkpoint.unlink()
            if so_far:
                write_unfinished()
            if isinstance(error, KeyboardInterrupt):
                kept = f" The finished rows are in {unfinished}." if so_far and unfinished else ""
                advice = "Run the same command to resume."
                advice = advice if checkpoint else "With --output, a rerun would resume."
                print(f"Interrupted: the table is incomplete.{kept} {advice}", file=sys.stderr)
            raise
        self.write(frame)
        for path in filter(None, [checkpoint, self.unfinished]):
            path.unlink(missing_ok=True)
        return frame


@dataclass
class PrintedOutput(ResumableOutput):
    """For critical values, which can be laid out as in a book."""

    layout: Annotated[
        str | None,
        Option(
            help="list (default); levels, with a column for each alpha; grid, for m x n; or study."
        ),
    ] = None
    sizes: Annotated[
        bool, Option("--sizes", help="In a layout, show the attained size beside each constant.")
    ] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        is_list = checks.one_of("--layout", self.layout or "list", LAYOUTS) == "list"
        if not (is_list or self.can_lay_out):
            raise ValueError(f"{self.format} holds only the layout 'list'")

    @property
    def can_lay_out(self) -> bool:
        return self.format in (*SETTERS, "xlsx")

    def write(self, frame: Any, path: Path | None = None, **layout: Any) -> None:
        if self.sizes and self.layout in (None, "list"):
            warn_unused(["sizes"], "in the layout 'list', which always has them")
        super().write(frame, path, layout=self.layout or "list", sizes=self.sizes)
