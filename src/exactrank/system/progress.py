"""Progress reports: the caller's callback, or a bar on standard error for long work."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Callback = Callable[[float, float], object]
Progress = bool | Callback | None
QUIET_SECONDS = 0.5


def check_progress(progress: Any) -> None:
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise ValueError(f"progress must be True, False or a function; got {progress!r}")


@contextmanager
def reporting(progress: Progress, title: str) -> Iterator[Callback | None]:
    """Yield the function to call with (done, total), or None."""
    if progress is not True:
        yield progress or None
        return
    start = time.monotonic()
    bar: Any = None

    def draw(done: float, total: float) -> None:
        nonlocal bar
        if bar is None and time.monotonic() - start > QUIET_SECONDS:
            from rich.console import Console
            from rich.progress import Progress as Bar

            bar = Bar(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bar.add_task(title)
            bar.start()
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done, total=total)

    try:
        yield draw
    finally:
        if bar is not None:
            bar.stop()
