"""The names that releases published, and those that pickles hold.

The package's layout is free to change, so long as each of these leads to today's module. Besides
them, pickles name `stored.restore`, `procedures.registry.find`,
`procedures.summary.frames.as_table` and `procedures.factorial.frames.effects_table`.
"""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old path, and the modules that hold its names today.
MOVED: dict[str, list[str]] = {
    "null": [],
    "null.law": ["engines.law"],
    "null.distribution": ["inference.distribution", "inference.critical_value"],
    "null.settings": ["inference.settings"],
    "model": [],
    "model.base": ["statistics.base"],
    "model.design": ["design.cells"],
    "model.forms": ["statistics.forms"],
    "model.limits": ["statistics.limits"],
    "model.observations": ["design.observations"],
    "model.score_model": ["statistics.score_model", "statistics.score_sums"],
    "model.scores": ["statistics.scores", "statistics.score_functions"],
    "model.statistics": ["statistics.standardized"],
}
# Programs and pickles may give the arguments of a Procedure by position, in this order.
PROCEDURE_KEYWORDS = (
    "name", "title", "build", "blocked", "complete", "trend", "multivariate", "align", "scores",
    "caution", "depends_on", "covariates", "flags", "estimand", "batch_scores", "effect_size",
    "pairing", "derive", "block_keys", "in_tables", "doubts", "details", "groups", "layout_type",
    "alternative", "two_sided", "sides", "at_once", "note", "scores_strata", "in_strata", "shown",
    "direction", "variable",
)  # fmt: skip


class OldPaths:
    """Python's import system asks this finder and loader for a module that is not on disk."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        if package != __package__ or inner not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=not MOVED[inner])  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__.partition(".")[2]]:
            names = vars(importlib.import_module(f".{home}", __package__))
            vars(module).update({name: names[name] for name in names if not name.startswith("_")})


def keep_old_paths() -> None:
    if not any(isinstance(finder, OldPaths) for finder in sys.meta_path):
        sys.meta_path.append(OldPaths())
