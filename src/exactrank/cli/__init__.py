"""The command line. Results go to standard output, and all else to standard error."""

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from ..errors import ExactRankWarning
from ..remedies import worded_as_flags
from ..text import printable

BAD_INPUT, INTERRUPTED = 2, 130
RARE_COLLECTIONS = 500_000  # New containers between two collections; a start makes fewer.


def _say(kind: str, message: object) -> None:
    print(f"{kind}: {printable(' '.join(str(message).split()))}", file=sys.stderr)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    _say("warning", message)


def _drop_unwritten_output() -> None:
    """Python would try a failed standard output again as it exits, and print a traceback."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _run(arguments: list[str]) -> int:
    from .app import build_app

    try:
        app = build_app(next((word for word in arguments if not word.startswith("-")), None))
        status = app(arguments or ["--help"], prog_name="exactrank", standalone_mode=False)
        sys.stdout.flush()
        return status or 0
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        _drop_unwritten_output()
        return 1
    except MemoryError:
        _say("error", "the process ran out of memory")
    except OSError as error:
        _drop_unwritten_output()
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except (ValueError, ImportError) as error:
        _say("error", error)
    except Exception as error:
        if not hasattr(error, "format_message"):  # the parser's own errors have this
            raise
        _say("error", error.format_message())
    return BAD_INPUT


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    # A stream that the shell has closed is None. The files that were asked for are still written.
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115 (It lasts as the process does.)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments is None:  # The process is ours. Most of its objects are modules that stay.
        gc.set_threshold(RARE_COLLECTIONS)
        atexit.register(gc.freeze)
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    with warnings.catch_warnings(), worded_as_flags(arguments):
        warnings.showwarning = _show_warning
        warnings.simplefilter("default", ExactRankWarning)
        sys.exit(_run(arguments))
