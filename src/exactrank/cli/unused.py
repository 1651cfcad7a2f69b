"""Flags that have no bearing on what a command was asked to do. None is ignored in silence."""

import dataclasses
from collections.abc import Iterable
from typing import Any

from ..errors import warn
from ..remedies import Option


def given(group: Any, names: Iterable[str] | None = None) -> list[str]:
    """Return the fields of a group of options, or those named, that are not at their defaults."""
    fields = dataclasses.fields(group)
    changed = [field.name for field in fields if getattr(group, field.name) != field.default]
    return changed if names is None else [name for name in changed if name in set(names)]


def warn_unused(names: Iterable[str], reason: str) -> None:
    if flags := [Option(name, ...).flag() for name in names]:
        warn(f"{', '.join(flags)} {'has' if len(flags) == 1 else 'have'} no effect {reason}.")
