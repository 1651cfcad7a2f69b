"""The keywords of a call that say how its data are read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class DataKeywords:
    covariates: Mapping[str, Any] = field(default_factory=dict)
    labels: Sequence[Any] | None = None
    order: Sequence[Any] | None = None
    nan_policy: str = "raise"
    strata: Any = None
    event: Any = None  # This is the category of a table that is counted.
    strata_axis: int | None = None
    times: Any = None  # These two are those of every series of a batch.
    seasons: Any = None
