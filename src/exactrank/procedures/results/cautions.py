"""The cautions that a test earns on particular data."""

import numpy as np

from ...cautions import Caution
from ...design.counts import Counts
from ...design.observations import Observations
from ...engines.law import Tail
from ...engines.sampling.shuffles import Shuffles
from ...inference.distribution import NullDistribution
from ...remedies import Option
from ...statistics.forms import Shape
from ...statistics.scoring import distances_from_centres
from ...text import listed
from ..registry import Procedure

CENTRED = Caution(
    "centred",
    "Distances from a group's own centre are not exchangeable, so the level of this test is not "
    "guaranteed, whatever the method.",
)
RANDOMIZED = Caution(
    "randomized",
    "The scores are their residuals on the covariates' midranks. The test's exactness rests on "
    "randomization: the groups must have been assigned without regard to the covariates. The "
    "medians and mean ranks are not adjusted.",
)
SPLIT_TIES = Caution(
    "split ties",
    "Many values tie across the groups, and taking off each group's own centre splits those ties "
    "by group. The p-value may be far too small. Use a test of scale on the ranks themselves, such "
    "as ansari or klotz.",
)
CENTRES = {"conover": "mean", "fligner": "median"}
# Splitting a run of L among N values by group moves a rank sum by about L² / 8, and its standard
# deviation is √(N³ / 48). So this value of L² / N^1.5 moves z by 0.3, and a size of 5% to 6%.
HARMFUL_SPLIT = 0.35
OPPOSITE_LEVEL = 0.05
N_PROBES = 40  # A statistic that varies with a chance of ½ hides that once in 10¹² times.


def _split_ties(data: Observations, centre: str) -> bool:
    strata = ((stratum.values[:, 0], stratum.groups) for stratum in data.strata())
    distances = np.concatenate([distances_from_centres(*stratum, centre) for stratum in strata])
    starts = data.runs.cumsum() - data.runs
    is_split = np.minimum.reduceat(distances, starts) < np.maximum.reduceat(distances, starts)
    sizes = data.counts.sum(1)
    shifts = data.runs[is_split] ** 2.0 / sizes[data.blocks[starts[is_split]]]
    return bool(np.linalg.norm(shifts) > HARMFUL_SPLIT * np.sqrt(sizes.sum()))


def of_law(procedure: Procedure, data: Observations, null: NullDistribution) -> list[Caution]:
    """Return the cautions that the model shows, before anything is computed."""
    model, cautions = null.model, []
    if not model.sd and (cause := procedure.layout.constant_cause):
        cautions.append(Caution("constant", f"{cause}, so nothing can vary. Every p-value is 1."))
    elif (
        len(data.counts) > 1
        and not procedure.layout.is_series
        and np.count_nonzero(data.counts) == len(data.counts)
    ):
        text = (
            "Each block holds one treatment only, so nothing can be compared within a block, and "
            "every p-value is 1. If the blocks are clusters, such as litters or cages, that were "
            f"treated as wholes, give their column as {Option('cluster', ...)}, without blocks."
        )
        cautions.append(Caution("constant", text))
    elif not model.sd:
        text = (
            "The covariance is singular: nothing can vary, as all values are equal or "
            "have equal scores. Every p-value is 1."
        )
        cautions.append(Caution("constant", text))
    elif (df := model.limit.degrees_of_freedom) and df < model.scored.full_rank:
        text = (
            f"The covariance is singular, with rank {df} of {model.scored.full_rank}. The "
            "statistic uses its generalized inverse, and df is the rank."
        )
        cautions.append(Caution("singular", text))
    doubts_limit = model.sd and null.settings.is_asymptotic and procedure.wording.caution
    if doubts_limit and (doubt := doubts_limit(data, model)):
        cautions.append(Caution("limit", doubt))
    for centre in (CENTRES[kind] for kind in model.scored.kinds if kind in CENTRES):
        cautions += [CENTRED, SPLIT_TIES] if _split_ties(data, centre) else [CENTRED]
    return cautions


def _is_constant(null: NullDistribution, tail: Tail) -> bool:
    """No arrangement is below the observed one, and none above. A limit law cannot show that."""
    if null.side == "both" and not null.is_doubled and null.model.shape == Shape.SIGNED:
        return False  # Only the distance from the mean is known to be constant.
    if tail.interval is not None:
        return tail.at_least == 1 and not tail.above and tail.error_kind in ("none", "sampled")
    if null.model.counts.max() > 1:
        return False
    values = null.model.statistic(next(Shuffles(null.model.counts).batches(N_PROBES, 0)))
    return len(values) == N_PROBES and np.ptp(values) <= null.model.tolerance(float(values[0]))


def of_constant_statistic(
    procedure: Procedure, data: Observations, null: NullDistribution, tail: Tail
) -> list[Caution]:
    """Return a caution if the data vary, but all their arrangements have one statistic."""
    if not (null.model.sd and _is_constant(null, tail)):
        return []
    if data.is_stratified and null.model.calls_back:
        cause = (
            "It is found within each block and added up. To have it found once, from the ranks of "
            "all the blocks, make the test with rank_statistic(..., across_blocks=True)."
        )
    elif data.is_stratified and data.counts.max() == 1:
        cause = (
            "It is found within each stratum, and a stratum has one value of each group. Use a "
            "test of pairs or blocks, such as wilcoxon or friedman, or leave out the strata."
        )
    elif null.model.calls_back:
        cause = "Check that it depends on which sample a value is in."
    else:
        cause = "The groups are too small, or too few values differ from the rest; get more data."
    every = "arrangement" if tail.error_kind == "none" else "arrangement that was drawn"
    text = f"The statistic has one value in every {every}, so the test can find nothing. {cause}"
    return [Caution("constant", text)]


def of_opposite_trend(pvalue: float) -> list[Caution]:
    """Return a caution if the direction that was not tested is significant."""
    if not pvalue < OPPOSITE_LEVEL:
        return []
    text = (
        "An increasing trend was tested, as is the default, but a decreasing one has p < "
        f"{OPPOSITE_LEVEL}. If that is the question, give {Option('alternative', 'decreasing')}, "
        "or 'two-sided' if either is."
    )
    return [Caution("opposite", text)]


def lone_labels(data: Observations) -> list[str]:
    """A group of one among far larger ones is often a misspelling."""
    lone = [group for group, size in enumerate(data.counts.sum(0).tolist()) if size == 1]
    if not lone or len(data.groups) <= 3 * len(data.labels) or isinstance(data, Counts):
        return []
    names = listed(data.labels[group] for group in lone)
    return [f"Only one observation has the label {names}; check that it is not a slip."]
