"""The parameters that many public functions share: their defaults, and their entries in `help`."""

import re
from enum import Enum
from typing import Any


class Unset(Enum):
    """The default of a keyword for which None has a meaning of its own."""

    UNSET = 0

    def __repr__(self) -> str:
        return "<not given>"


UNSET = Unset.UNSET
# In the order in which signatures show them.
DEFAULTS: dict[str, Any] = {
    "alternative": None,
    "equivalence": None,
    "method": "auto",
    "two_sided": "distance",
    "continuity": False,
    "tied_scores": "average",
    "nan_policy": "raise",
    "labels": None,
    "order": None,
    "strata": None,
    "covariates": None,
    "event": None,
    "strata_axis": None,
    "n_simulations": 10_000,
    "correlation": None,
    "response_correlation": None,
    "probabilities": None,
    "pilot": None,
    "pairwise": False,
    "control": None,
    "ranking": "joint",
    "step_down": False,
    "protected": False,
    "axis": UNSET,
    "adjust": None,
    "precision": None,
    "n_resamples": None,
    "rng": None,
    "bound_width": None,
    "workers": None,
    "max_memory": None,
    "progress": None,
    "executor": None,
    "checkpoint": None,
    "title": None,
    "xlabel": None,
    "ylabel": None,
    "log": False,
}
_ENTRIES = """
*samples : array_like
    One sequence for each group: numbers, dates, durations or ordered categories.
x, y : array_like
    The two samples.
values : array_like
    The responses, or without `treatments` and `blocks` an array of blocks × treatments, in which
    NaN marks an empty cell.
treatments, blocks : array_like, optional
    The treatment and the block of each value.
table : array_like or DataFrame
    Counts, with a row for each group and a column for each category, or a frame with two columns of
    labels. Totals that are named as such are checked and left out. A list or array of tables gives
    `Results`.
frame : DataFrame
    A table of pandas, Polars or Arrow with a row for each observation.
group : str
    The column of groups or treatments.
block : str, optional
    The column of blocks, subjects or strata, or a list of columns to cross.
test : str or callable
    A name from `available_tests`, the test's function, or one from `rank_statistic`.
design : array_like
    Group sizes, a blocks × treatments matrix of cell counts, or a number of pairs.
designs : design or list
    Designs, notations such as "5,5,3..6" or "4x10", or results, which condition on their data.
ties : sequence, optional
    The lengths of the runs of ties in rank order; in a block design, for each block. A study also
    takes shares that follow each design, such as [0.2, 0.5, 0.3] or "40% zeros".
alpha : float or sequence
    The levels.
location, scale : array_like, optional
    Each group's shift and scale; with several responses, groups × responses. For pairs, one of
    each describes the differences.
distribution : str, distribution or list
    That of the errors: a name such as "logistic" or "t:3", one of SciPy's, or one for each block.
effect : float or sequence
    Each multiplies the locations and the logarithms of the scales.
n_simulations : int
    The number of simulated data sets for each row.
correlation : float or matrix, optional
    That of the errors within a block or pair.
response_correlation : float or matrix, optional
    That of several normal responses. `location` then has a column for each.
probabilities : array_like, optional
    In place of a location and scale: a row for each group, with the probabilities of the ordered
    categories.
pilot : sequence of samples, optional
    In place of a location and scale: a sample for each group, to draw from with replacement. Pairs
    and complete blocks are drawn whole.
scores : str, callable, array_like or list
    The name of a score, a function φ that is used as φ(i / (N + 1)), or the scores of the ranks.
weights : array_like, optional
    One for each pair of groups, in the order 12, 13, …, 23, ….
spacings : array_like, optional
    The expected steps between neighbouring groups, which pick the best weights of adjacent pairs.
pairs : {"all", "adjacent"}
    The pairs that are compared.
mu : float
    The difference of a pair under the null hypothesis.
alternative : str, optional
    "two-sided", "less" or "greater", which means that the first sample is larger. A trend test
    takes "increasing", "decreasing" or "two-sided". The default is the first of these.
equivalence : (float, float), optional
    Two margins. The p-value is then the larger of those of the two one-sided tests.
events, totals : array_like
    The events and the subjects of each group. The second group is the reference. Rows of two give
    `Results`. Without `totals`, `events` is a table with the groups down and the events first.
ordering : {"score", "fisher"}
    Tables are ordered by the score z, or without a margin by Fisher's one-sided p-value.
method : str
    "auto" counts if it can, and else takes the closest method that is quick. The others are
    "exact", "spectral", "bounded", "series", "crossed", "monte_carlo", "multilevel" and
    "asymptotic".
two_sided : {"distance", "doubled"}
    A two-sided p-value goes by the distance from the null mean, or is twice the smaller tail.
continuity : bool
    Correct the asymptotic p-value for continuity.
tied_scores : {"average", "midrank"}
    Tied values get the mean of their ranks' scores, or the score of their midrank.
nan_policy : {"raise", "omit"}
    Refuse a missing value, or leave it out. A test of complete blocks leaves out its whole block.
labels : sequence, optional
    Names for the samples, or for the array's columns.
order : sequence, optional
    The labels in the order of a trend, or of a one-sided test.
strata : sequence of sequences, optional
    For each sample, the stratum of each of its values. Values are compared only within a stratum.
covariates : sequence, optional
    For each sample, its values of a baseline, or a table of several. A test of scores then takes
    their residuals on the covariates' midranks. That is exact for randomized groups.
event : label, optional
    The category that is counted. Any others are joined. By default it is the first column, or for
    `cochran_armitage` the second.
strata_axis : int, optional
    The axis of an array along which its tables lie: 0 by default, and -1 as R keeps them.
times : array_like, optional
    Numbers or dates, which may repeat and have gaps. By default they are 1, 2, and so on.
pairwise : bool
    Study the multiple comparisons in place of the test.
control : label, optional
    Compare only with this group.
ranking : {"joint", "pairwise"}
    Rank all groups together, or each pair on its own.
step_down : bool
    Adjust step by step, which finds more pairs at the same error rate.
protected : bool
    Reject no pair unless the overall test rejects.
axis : int, optional
    The axis along which the observations of many features lie. None flattens the samples.
adjust : {"bonferroni", "holm", "fdr_bh", "westfall_young"}, optional
    Adjust the p-values of many features.
precision : float, optional
    The relative half-width of the p-value's range that is enough, such as 0.1. "auto" then takes
    the cheapest way to it.
n_resamples : int, optional
    The number of Monte Carlo draws. If it is given, "auto" makes no more. Infinity means "exact".
rng : int or numpy.random.Generator, optional
    The seed, which repeats a sampled result.
bound_width : float, optional
    The width that is wanted of a bounded p-value.
workers : int, optional
    The number of threads. By default all usable cores work.
max_memory : int, optional
    The bytes that tables may take. By default that is half of what the process may still use.
progress : bool or callable, optional
    Show a bar, or call a function of (done, total). By default, work that passes two seconds shows
    a bar on a terminal or in a notebook.
executor : Executor or distributed.Client, optional
    Run the work in other processes, or on a cluster.
checkpoint : path, optional
    Keep finished rows in this file, so that a rerun resumes.
ax : matplotlib.axes.Axes, optional
    Draw here, and not in a new figure.
title, xlabel, ylabel : str, optional
    The figure's. By default they are the test with its p-value, and the columns' names.
log : bool
    Draw the response on a logarithmic scale.
by : str, optional
    A column, or a list of columns to cross. Each level is analysed apart.
confidence_level : float
    That of the intervals.
**own
    The test's own keywords, such as `scores` or `doses`.
"""


def names_of(entry: str) -> list[str]:
    return entry.partition("\n")[0].partition(" :")[0].strip("*").split(", ")


GLOSSARY = {
    name: entry.rstrip()
    for entry in re.findall(r"^\S.*\n(?:    .*\n)*", _ENTRIES, re.MULTILINE)
    for name in names_of(entry)
}
