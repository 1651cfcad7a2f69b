"""The checkpoint file of a study: a line of settings, then a line for each finished task."""

import contextlib
import dataclasses
import functools
import hashlib
import json
import operator
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..inference.distribution import NullDistribution
from ..procedures.results.result import Result
from ..statistics.scores import as_scores
from ..stored import identity

FORMAT, FORMAT_VERSION = "exactrank checkpoint", 1
Rows = list[dict[str, Any]]


def canonical(value: Any, identify: Callable[[Any], list[Any]] = identity) -> Any:
    """Return plain data that are equal for settings that give the same rows."""
    if isinstance(value, Result):
        value = value.null
    if isinstance(value, NullDistribution):
        value = [value.model, value.side]
    elif dataclasses.is_dataclass(value):
        value = identify(value)
    elif callable(value):  # A score function is known by its values.
        value = as_scores(value)[0].function(np.arange(1, 64) / 64)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: canonical(item, identify) for name, item in sorted(value.items())}
    if isinstance(value, list | tuple | range):
        return [canonical(item, identify) for item in value]
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:.12g}"
    return value if value is None or isinstance(value, bool) else str(value)


def _digest(value: Any, identify: Callable[[Any], list[Any]] = identity) -> str:
    return hashlib.sha256(json.dumps(canonical(value, identify)).encode()).hexdigest()[:16]


def _older_digest(value: Any) -> str:
    """Some stored checkpoints count the defaults of an unpickled result as changed."""
    return _digest(value, functools.partial(identity, is_default=operator.is_))


def _remove(lock: Path) -> None:
    with contextlib.suppress(OSError):  # Windows refuses, and filelock then removes it
        lock.unlink()


class Journal:
    """Lines are only ever appended, so a kill can damage the last one alone."""

    def __init__(self, path: Any, settings: dict[str, Any], seed: int):
        """It adopts the seed of the run that it resumes."""
        self.path, self.seed = Path(path), seed
        self.finished: dict[int, Rows] = {}
        digests = {name: _digest(value) for name, value in settings.items()}
        self._held = contextlib.ExitStack()
        try:
            self.file = self._held.enter_context(self.path.open("a+b"))
            self._lock()
            if not self._load(settings, digests):
                head = {"format": FORMAT, "format_version": FORMAT_VERSION}
                self._write(head | {"settings": digests, "seed": seed})
        except BaseException:
            self.close()
            raise

    def _lock(self) -> None:
        """Lock the file against other processes, and against other studies in this one."""
        from filelock import FileLock, Timeout

        beside = Path(f"{self.path.resolve()}.lock")
        try:
            self._held.enter_context(FileLock(beside, timeout=0))
            self._held.callback(_remove, beside)  # while it is still held
        except Timeout:
            raise ValueError(f"another run is writing to {self.path}") from None
        except (NotImplementedError, OSError):
            pass  # a file system without locks, or a folder that takes no new file

    def _load(self, settings: dict[str, Any], digests: dict[str, str]) -> bool:
        self.file.seek(0)
        *lines, torn = self.file.read().split(b"\n")
        opening = json.dumps({"format": FORMAT})[:-1].encode()
        if not opening.startswith((lines or [torn])[0][: len(opening)]) or lines[:1] == [b""]:
            raise ValueError(f"{self.path} is not a checkpoint of exactrank; choose another path")
        if lines:
            try:
                head, *entries = map(json.loads, lines)
                if head["format_version"] > FORMAT_VERSION:
                    raise ValueError(f"{self.path} is from a later exactrank; upgrade to resume it")
                stored, self.seed = head["settings"], head["seed"]
                self.finished = {entry["task"]: entry["rows"] for entry in entries}
            except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
                raise ValueError(f"{self.path} is damaged; delete it to start again") from None
            if changed := [
                name
                for name in digests | stored
                if stored.get(name) != digests.get(name)
                and stored.get(name) != _older_digest(settings.get(name))
            ]:
                raise ValueError(
                    f"{self.path} is from a run with other settings "
                    f"({', '.join(changed)}); rerun with those, delete it, or choose "
                    "another path"
                )
        self.file.truncate(self.file.tell() - len(torn))
        return bool(lines)

    def _write(self, entry: dict[str, Any]) -> None:
        self.file.write(json.dumps(entry).encode() + b"\n")
        self.file.flush()
        os.fsync(self.file.fileno())

    def add(self, task: int, rows: Rows) -> None:
        self._write({"task": task, "rows": rows})

    def close(self) -> None:
        self._held.close()
