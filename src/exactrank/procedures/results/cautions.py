"""What a reader should know of the data: ties, lone labels, and limits that do not hold."""

from ...errors import warn
from ...model.observations import Observations
from ...model.tables.counts import Counts
from ...null.distribution import NullDistribution
from ...remedies import Option
from ...text import listed
from ..registry import Procedure

NOT_EXCHANGEABLE = (
    "Distances from a group's own centre are not exchangeable, so the level of this test is not "
    "guaranteed, whatever the method."
)


def cautions(procedure: Procedure, data: Observations, null: NullDistribution) -> list[str]:
    model, found = null.model, []
    if not model.sd and (cause := procedure.layout.constant_cause):
        found.append(f"{cause}, so nothing can vary. Every p-value is 1.")
    elif (
        len(data.counts) > 1
        and not procedure.layout.is_series
        and (data.counts.max(1) == data.counts.sum(1)).all()
    ):
        found.append(
            "Each block holds one treatment only, so nothing can be compared within a block, and "
            "every p-value is 1. If the blocks are clusters, such as litters or cages, that were "
            f"treated as wholes, give their column as {Option('cluster', ...)}, without blocks."
        )
    elif not model.sd:
        found.append(
            "The covariance is singular: nothing can vary, as all values are equal or "
            "have equal scores. Every p-value is 1."
        )
    elif (df := model.limit.degrees_of_freedom) and df < (model.full_rank or 0):
        found.append(
            f"The covariance is singular, with rank {df} of {model.full_rank}. The "
            "statistic uses its generalized inverse, and df is the rank."
        )
    if model.sd and null.settings.is_asymptotic and procedure.caution:
        found += filter(None, [procedure.caution(data, model)])
    for message in found:
        warn(message)
    return found


def lone_labels(data: Observations) -> list[str]:
    """A group of one among far larger ones is often a misspelling."""
    lone = [group for group, size in enumerate(data.counts.sum(0).tolist()) if size == 1]
    if not lone or len(data.groups) <= 3 * len(data.labels) or isinstance(data, Counts):
        return []
    names = listed(data.labels[group] for group in lone)
    return [f"Only one observation has the label {names}; check that it is not a slip."]
