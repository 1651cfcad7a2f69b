"""The data of any layout as parallel columns, before they are validated."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...cautions import Caution
from ..observations import DetectionLimit
from .labels import Labels
from .vectors import Vector

NAN_POLICIES = ("raise", "omit")
NAN_ADVICE = "; pass nan_policy='omit' to leave it out"


class Rows(NamedTuple):
    """Parallel columns with a row for each observation."""

    values: Vector
    groups: Labels
    blocks: Labels | None = None
    covariates: Mapping[str, Vector] = {}
    masked_noun: str = "masked value"  # what a masked row was
    sources: Mapping[str, Any] = {}  # the name of each covariate's column, where it has one
    limits: tuple[DetectionLimit | None, ...] = ()  # as in Observations
    cautions: tuple[Caution, ...] = ()
    notes: tuple[str, ...] = ()
    has_sorted_categories: bool = False  # Nobody chose their order.
