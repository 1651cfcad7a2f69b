"""Figures. Matplotlib loads on first use."""

from .diagrams import critical_difference, differences
from .forests import forest
from .groups import Marks, by_group, of_variables, shares
from .interactions import interaction
from .laws import Law, Limit, Observed, null_law
from .over_time import series, survival
from .study_curves import Curve, CurvePanel, curves
from .style import Look, require_matplotlib, with_warning

__all__ = [
    "Curve",
    "CurvePanel",
    "Law",
    "Limit",
    "Look",
    "Marks",
    "Observed",
    "by_group",
    "critical_difference",
    "curves",
    "differences",
    "forest", "interaction",
    "null_law",
    "of_variables",
    "require_matplotlib",
    "series",
    "shares",
    "survival",
    "with_warning",
]  # fmt: skip
