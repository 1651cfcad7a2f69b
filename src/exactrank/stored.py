"""Immutable records: cached attributes, and pickles that outlive the package's layout.

A pickle names `restore`, a kind, a format version and plain fields. released.py lists the few other
names of ours that occur in pickles.
"""

import dataclasses
import functools
import importlib
from collections.abc import Callable
from typing import Any, TypeVar

PICKLE_VERSION = 3
JSON_VERSION = 1  # fields may be added to a version, but none may change or go
KINDS: dict[str, type["Stored"]] = {}
R = TypeVar("R")
T = TypeVar("T")


class cached(functools.cached_property[T]):
    """`cached_property` without Python 3.11's class-wide lock, which a fork can inherit held."""

    def __get__(self, instance: Any, owner: Any = None) -> T:  # type: ignore[override]
        if instance is None:
            return self  # type: ignore[return-value]
        return instance.__dict__.setdefault(self.attrname, self.func(instance))


def cached_on_record(function: Callable[[R], T]) -> Callable[[R], T]:
    """Keep a function's value on the record that it takes, as a cached attribute is kept."""
    name = f"{function.__module__}.{function.__name__}"

    @functools.wraps(function)
    def look_up(record: R) -> T:
        known = vars(record)
        return known[name] if name in known else known.setdefault(name, function(record))

    return look_up


def added(default: T, changes_law: bool = True) -> T:
    """Return a field that the first release lacked.

    It leaves the checkpoints of that release valid.
    """
    return dataclasses.field(default=default, metadata={"added": True, "changes_law": changes_law})


class Stored:
    """Base of dataclasses that pickle by their fields, leaving caches and `transient` behind."""

    transient: tuple[str, ...] = ()

    def __init_subclass__(cls) -> None:
        KINDS[cls.__name__] = cls

    def __reduce__(self: Any) -> tuple[Any, ...]:
        names = [field.name for field in dataclasses.fields(self) if field.init]
        fields = {name: getattr(self, name) for name in names if name not in self.transient}
        return restore, (type(self).__name__, PICKLE_VERSION, fields)

    @classmethod
    def migrate(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        """Return the fields of an older pickle as they are now. Absent ones take their defaults."""
        return fields


def restore(kind: str, version: int, fields: dict[str, Any]) -> Any:
    if version > PICKLE_VERSION:
        raise ValueError(f"this {kind} has format version {version}; upgrade exactrank to open it")
    if kind not in KINDS:
        importlib.import_module(".api", __package__)  # defines every kind
    stored = KINDS[kind]
    return stored(**(stored.migrate(fields, version) if version < PICKLE_VERSION else fields))


def _is_default(value: Any, default: Any) -> bool:
    return value is default or (isinstance(value, float) and value == default)


def identity(record: Any, is_default: Callable[[Any, Any], bool] = _is_default) -> list[Any]:
    """Return what checkpoints know a record by: its first fields in order, then added ones by name.

    An added field counts only where it changes the law and is not at its default.
    """
    first, later = [], {}
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        if not field.metadata.get("added"):
            first.append(value)
        elif field.metadata["changes_law"] and not is_default(value, field.default):
            later[field.name] = value
    return [*first, later] if later else first
