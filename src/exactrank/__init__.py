"""Exact and Monte Carlo permutation distributions of rank tests, ties included."""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

from .released import keep_old_paths
from .version import __version__ as __version__

if TYPE_CHECKING:
    from .api import *  # noqa: F403

keep_old_paths()


def _load() -> None:
    api = importlib.import_module(".api", __name__)
    globals().update({name: getattr(api, name) for name in [*api.__all__, "__all__"]})


def __getattr__(name: str) -> Any:
    if name.isidentifier() and (name == "__all__" or not name.startswith("_")):
        if importlib.util.find_spec(f".{name}", __name__):
            return importlib.import_module(f".{name}", __name__)
        _load()
    if name not in globals():
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    _load()
    return list(globals())
