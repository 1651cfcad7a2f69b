"""The DataFrame that `compare` returns. This module loads pandas, so it is imported late."""

from typing import Any

import pandas as pd

from ...bounds import with_bounds_marked
from .study import Study


class StudyTable(pd.DataFrame):
    """It prints as the finished table. Any part of it is a plain DataFrame."""

    _metadata = ["studies"]  # noqa: RUF012
    studies: tuple[Study, ...]

    @property
    def _constructor(self) -> Any:
        return pd.DataFrame

    def __repr__(self) -> str:
        return "\n\n".join(study.report().text() for study in self.studies)

    def _repr_html_(self) -> str:
        return "".join(study.report().html() for study in self.studies)

    def __reduce__(self) -> tuple[Any, ...]:
        return as_table, (self.studies, self.index.names[0], list(self.index))

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return self.__reduce__()


def as_table(studies: tuple[Study, ...], by: Any, index: list[Any]) -> StudyTable:
    """Pickles name this function."""
    table = StudyTable([row for study in studies for row in study.records()])
    del table["variable"]
    is_split = any(study.subset for study in studies)
    table.index = (
        pd.MultiIndex.from_tuples(index, names=[by, "variable"])
        if is_split
        else pd.Index(index, name="variable")
    )
    table.studies = studies
    table.attrs["notes"] = tuple(dict.fromkeys(note for study in studies for note in study.notes))
    return with_bounds_marked(table)
