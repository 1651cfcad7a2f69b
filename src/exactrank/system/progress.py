"""Progress reports: the caller's callback, or a bar on standard error for long work."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Callback = Callable[[float, float], object]
Progress = bool | Callback | None
QUIET_SECONDS, UNASKED_SECONDS = 0.5, 2.0  # A bar appears after these, if it was asked for or not.
_IS_REPORTED = ContextVar("is_reported", default=False)  # Work within other work gets no bar.


def check_progress(progress: Any) -> None:
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise ValueError(f"progress must be True, False or a function; got {progress!r}")


def _is_watched() -> bool:
    """Tell whether this is a terminal or a notebook."""
    try:
        return type(sys.stderr).__module__.startswith("ipykernel") or sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is no standard error, or it is closed.
        return False


class Bar:
    """It is drawn once the work has run for some seconds."""

    def __init__(self, title: str, seconds: float):
        self.title, self.due = title, time.monotonic() + seconds
        self.shown: Any = None

    def __call__(self, done: float, total: float) -> None:
        if self.shown is None and time.monotonic() > self.due:
            from rich.console import Console
            from rich.progress import Progress as RichBar

            self.shown = RichBar(
                console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self.shown.add_task(self.title)
            self.shown.start()
        if self.shown is not None:
            self.shown.update(self.shown.task_ids[0], completed=done, total=total)


@contextmanager
def reporting(progress: Progress, title: str) -> Iterator[Callback | None]:
    """Yield the function to call with (done, total), or None."""
    report, bar = progress if callable(progress) else None, None
    if progress is True or (progress is None and not _IS_REPORTED.get() and _is_watched()):
        report = bar = Bar(title, QUIET_SECONDS if progress else UNASKED_SECONDS)
    token = _IS_REPORTED.set(True)
    try:
        yield report
    finally:
        _IS_REPORTED.reset(token)
        if bar is not None and bar.shown is not None:
            bar.shown.stop()
