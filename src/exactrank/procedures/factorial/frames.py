"""The DataFrame that `factorial` returns. This module loads pandas, so it is imported late."""

from typing import Any

import pandas as pd

from ...bounds import with_bounds_marked
from .analysis import Effects


class EffectsTable(pd.DataFrame):
    """It prints as the finished table. Any part of it is a plain DataFrame."""

    _metadata = ["analysis"]  # noqa: RUF012
    analysis: Effects

    @property
    def _constructor(self) -> Any:
        return pd.DataFrame

    def within(self, factor: Any) -> "EffectsTable":
        """Compare the levels of each other factor at each level of this one, by Holm's method."""
        return effects_table(self.analysis.within(factor))

    def sentence(self) -> str:
        """Return the effects as a paper states them."""
        return self.analysis.sentence()

    def plot(self, ax: Any = None, *, title: str | None = None) -> Any:
        """Draw the interaction plot: every value, and lines through the cells' means."""
        return self.analysis.plot(ax, title)

    def __repr__(self) -> str:
        return self.analysis.report().text()

    def _repr_html_(self) -> str:
        return self.analysis.report().html()

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return effects_table, (self.analysis,)


def effects_table(analysis: Effects) -> EffectsTable:
    """Pickles name this function."""
    names = pd.Index([effect.name for effect in analysis.effects], name="effect")
    table = EffectsTable(analysis.records(), names)
    table["df"] = table["df"].astype("Int64")
    table.analysis, table.attrs["notes"] = analysis, tuple(analysis.notes)
    return with_bounds_marked(table)
