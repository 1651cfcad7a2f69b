"""The files that a command writes. Each is checked before any work, and none may be an input."""

import os
import stat
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

Identity = tuple[int, int] | Path


def _identity(path: Any) -> Identity | None:
    """Return what all names of one file share, links included. A device or a pipe has none."""
    try:
        status = os.fstat(sys.stdin.fileno()) if path == "-" else os.stat(path)
    except (OSError, ValueError, AttributeError):  # The file is new, or there is no standard input.
        return None if path == "-" else Path(path).resolve()
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def check_destinations(outputs: Iterable[Path | None], inputs: Iterable[str | None] = ()) -> None:
    """Refuse an output that cannot be written, that is an input, or that is another output."""
    read = {_identity(path) for path in inputs if path}
    written: set[Identity] = set()
    for path in filter(None, outputs):
        identity = _identity(path)
        if path.is_dir():
            cause = "it is a folder"
        elif not path.parent.is_dir():
            cause = f"there is no folder {path.parent}"
        elif identity is None:
            continue
        elif identity in read:
            cause = "the command reads that file, and would destroy it; choose another name"
        elif identity in written:
            cause = "it is given for two outputs"
        else:
            written.add(identity)
            continue
        raise ValueError(f"cannot write {path}: {cause}")
