"""Immutable records: cached attributes, and pickles that outlive the package's layout.

A pickle names `restore`, a kind, a format version and plain fields, and nothing else of ours.
"""

import dataclasses
import functools
from typing import Any, TypeVar

FORMAT_VERSION = 1
KINDS: dict[str, type] = {}
T = TypeVar("T")


class cached(functools.cached_property[T]):
    """`cached_property` without Python 3.11's class-wide lock, which a fork can inherit held."""

    def __get__(self, instance: Any, owner: Any = None) -> T:  # type: ignore[override]
        if instance is None:
            return self  # type: ignore[return-value]
        return instance.__dict__.setdefault(self.attrname, self.func(instance))


class Stored:
    """Base of dataclasses that pickle by their fields, leaving caches and `transient` behind."""

    transient: tuple[str, ...] = ()

    def __init_subclass__(cls) -> None:
        KINDS[cls.__name__] = cls

    def __reduce__(self: Any) -> tuple[Any, ...]:
        names = [field.name for field in dataclasses.fields(self) if field.init]
        fields = {name: getattr(self, name) for name in names if name not in self.transient}
        return restore, (type(self).__name__, FORMAT_VERSION, fields)


def restore(kind: str, version: int, fields: dict[str, Any]) -> Any:
    if version > FORMAT_VERSION:
        raise ValueError(f"this {kind} has format version {version}; upgrade exactrank to open it")
    return KINDS[kind](**fields)
