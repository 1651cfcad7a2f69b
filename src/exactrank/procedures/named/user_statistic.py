"""Tests of any statistic that the user writes."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np

from ... import checks
from ...design.inputs import containers as reading
from ...design.inputs.keywords import DataKeywords
from ...design.inputs.rows import Rows
from ...design.layouts import Blocks, Samples, Variables
from ...design.observations import Observations, run_lengths
from ...docstrings import public
from ...inference.distribution import NullDistribution
from ...inference.settings import Settings
from ...statistics.base import LARGEST, Model
from ...statistics.excess import NEAR
from ...statistics.limits import GivenLimit
from ...statistics.user_statistic import Function, GivenStatistic
from ..calls import on_blocks, on_one_or_many, on_samples, on_subject_tables
from ..options import PlainOptions, Side
from ..registry import Procedure
from ..results.result import Result
from ..scored import SAMPLE_SIDES
from ..signatures import public_batch
from ..strata import summing

PermutationType = Literal["independent", "samples", "pairings"]
ORDER_MATTERS = (
    "the statistic changes with the order of the observations within a sample, or of the subjects, "
    "and no such order is kept here. To test an order, give it as a sample of its own, with "
    "permutation_type='pairings'"
)
FINEST_ORDER = 1e-9  # An order that moves the statistic by less than this of its scale is rounding.


class InBlocks(Blocks):
    """Independent samples, with a sequence of block labels for each."""

    def of_samples(self, samples: Sequence[Any], call: DataKeywords) -> Rows:
        rows = reading.of_samples(samples, call.labels, call.nan_policy, {})
        return rows._replace(
            blocks=reading.labels_by_sample(call.covariates["blocks"], rows, "blocks")
        )


class Subjects(Blocks):
    """Any number of measurements of each subject. One alone stands against its negative."""

    def of_samples(self, samples: Sequence[Any], call: DataKeywords) -> Rows:
        if len(samples) > 1:
            return reading.of_treatments(samples, call.labels)
        rows = reading.of_pairs(samples[0], None, call.labels, call.nan_policy)
        values = np.split(rows.values.values, 2)[0]
        values = values.astype(np.int64) if values.dtype.kind == "u" else values
        return rows._replace(values=rows.values._replace(values=np.concatenate([values, -values])))


class Pairings(Variables):
    """Any number of variables, with their values as they are."""

    is_paired = False  # That is said only of two columns.

    def of_samples(self, samples: Sequence[Any], call: DataKeywords) -> Rows:
        if len(samples) == 1:  # Its order is permuted, so it is set against its places.
            samples = [np.arange(np.size(samples[0])), *samples]
        return reading.of_treatments(samples, call.labels)

    def count_ties(self, ranked: Observations) -> tuple[int, int]:
        return Samples.count_ties(self, ranked)


def _numbers(data: Observations) -> np.ndarray:
    """A short float becomes the decimal that was written for it."""
    values = data.values[:, 0]
    if values.dtype.kind == "f" and values.itemsize < 8:
        return values.astype(str).astype(float)
    return values.astype(float) if values.dtype == object else values


def _as_pairings(data: Observations, is_alone: bool) -> Observations:
    """Return a block for each variable but the first, and a group for each subject.

    With two variables, the subjects that share a value of the first are one group.
    """
    first, *others = replace(data, values=_numbers(data)[:, None]).side_by_side().T
    by_subject = len(others) > 1 or is_alone
    subjects = np.argsort(np.argsort(first, kind="stable"))
    codes = subjects if by_subject else np.unique(first, return_inverse=True)[1]
    orders, sizes = np.argsort(others, axis=1), np.bincount(codes)
    return Observations(
        np.take_along_axis(np.array(others), orders, 1).reshape(-1, 1),
        codes[orders].ravel(),
        np.repeat(np.arange(len(others)), len(first)),
        np.tile(sizes, (len(others), 1)),
        tuple(range(len(sizes))),
        covariates={} if is_alone else {"first": np.sort(first)},
    )


def _checked(model: GivenStatistic, data: Observations, is_aligned: bool) -> GivenStatistic:
    """Refuse a statistic that depends on an order which the list of arrangements does not keep."""
    samples, rng = model.samples(data.groups[None]), np.random.default_rng(0)
    keys = [rng.random((3, sample.shape[1])) for sample in samples]
    orders = [np.argsort(keys[0] if is_aligned else key) for key in keys]
    with np.errstate(all="ignore"):
        want = np.clip(model.function(samples), -LARGEST, LARGEST)
        shuffled = model.function(
            [sample[0][order] for sample, order in zip(samples, orders, strict=True)]
        )
    error = model.errors(data.groups[None], want)[0] + model.tolerance(float(want[0]))
    if model.sd and not np.allclose(
        np.clip(shuffled, -LARGEST, LARGEST), want, 0, NEAR * error + FINEST_ORDER * model.sd
    ):
        raise ValueError(ORDER_MATTERS)
    return model


def _of_values(function: Function, kind: str, n_samples: int, data: Observations) -> GivenStatistic:
    model = GivenStatistic(function, _numbers(data), data.counts, data.runs, n_samples)
    if kind == "pairings":
        fixed = data.covariates.get("first")
        model = replace(model, by_block=True, fixed=None if fixed is None else fixed + 0)
    if kind != "independent" and (kind == "samples" or n_samples == 1):
        return model.probed()  # These keep the order of the subjects.
    return _checked(model.probed(), data, kind == "pairings")


def _of_midranks(function: Function, data: Observations) -> GivenStatistic:
    ranks = (data.doubled_midranks() + data.counts.sum(1)[data.blocks, None] + 1) / 2
    is_new = (np.diff(ranks, axis=0) != 0).any(1) | (np.diff(data.blocks) != 0)
    runs = run_lengths(np.append(True, is_new))
    ranks = ranks[:, 0] if ranks.shape[1] == 1 else ranks
    model = GivenStatistic(function, ranks, data.counts, runs).probed()
    is_complete = len(data.counts) > 1 and (data.counts == 1).all()
    return model if is_complete else _checked(model, data, False)  # The blocks keep their order.


def _approximated(build: Callable[..., Any], approximation: Any, data: Observations) -> Model:
    model = build(data)
    if approximation is None or not model.sd:
        return model
    if not hasattr(approximation, "sf"):
        approximation = approximation(NullDistribution(model, "upper", Settings()))
    return replace(model, approximation=GivenLimit(checks.law("approximation", approximation)))


@public_batch
def permutation_test(
    data: Sequence[Any],
    statistic: Callable[..., Any],
    permutation_type: PermutationType = "independent",
    vectorized: bool | None = None,
    alternative: Side = "two-sided",
    blocks: Sequence[Any] | None = None,
    *,
    batch: int | None = None,
    **options: Unpack[PlainOptions],
) -> Result:
    """The permutation test of any statistic, with the arguments of SciPy's.

    The null hypothesis is that all rearrangements of the chosen type are equally likely. Tied data
    are listed by their distinct arrangements, with weights, so the statistic must not depend on the
    order within a sample. A two-sided p-value is twice the smaller tail. There is no asymptotic
    one.

    Parameters
    ----------
    data : sequence of array_like
        The samples.
    statistic : callable
        It takes the samples as its arguments, and returns a number.
    permutation_type : {"independent", "samples", "pairings"}
        Observations move between the samples; or each subject's values do, and one sample alone
        changes its signs; or each sample is put in another order.
    vectorized : bool, optional
        Whether `statistic` takes many arrangements at once, along `axis`, which is far quicker. By
        default it does if it has that keyword.
    blocks : sequence of array_like, optional
        A sequence of labels for each independent sample. Observations then stay in their blocks.
    batch : int, optional
        It is accepted as in SciPy. Batches are small whatever it says.

    Examples
    --------
    >>> import numpy as np
    >>> def gap(x, y, axis):
    ...     return np.median(y, axis=axis) - np.median(x, axis=axis)
    >>> permutation_test(([1, 2, 2, 4], [5, 7, 8, 30]), gap, alternative="greater").pvalue_fraction
    Fraction(1, 35)
    """
    layouts = {"independent": Samples, "samples": Subjects, "pairings": Pairings}
    kind = checks.one_of("permutation_type", permutation_type, layouts)
    checks.in_order("data", data)
    samples = list(data) if np.iterable(data) and not isinstance(data, str) else []
    if len(samples) < 1 + (kind == "independent") or not all(map(np.iterable, samples)):
        raise ValueError("data must be a sequence of samples, and of two or more if independent")
    if blocks is not None and kind != "independent":
        raise ValueError("blocks are for permutation_type='independent'")
    is_blocked = kind != "independent" or blocks is not None
    function = Function.of(statistic, vectorized)
    procedure = Procedure(
        "permutation_test",
        "Permutation",
        functools.partial(_of_values, function, kind, len(samples)),
        blocked=is_blocked,
        complete=kind != "independent",
        depends_on="values",
        covariates=() if blocks is None else ("blocks",),
        derive=functools.partial(_as_pairings, is_alone=len(samples) == 1)
        if kind == "pairings"
        else None,
        layout_type=layouts[kind] if blocks is None else InBlocks,
    )
    keywords = {**options, "alternative": alternative} | (
        {} if blocks is None else {"blocks": blocks}
    )
    return on_one_or_many(procedure, samples, keywords)


@public
def rank_statistic(
    function: Callable[..., Any],
    alternative: Side = "greater",
    *,
    across_blocks: bool = False,
    name: str | None = None,
    approximation: Any = None,
) -> Callable[..., Result]:
    """Make a rank test from its statistic.

    Its null hypothesis is that all groups have one distribution, within any blocks.

    Parameters
    ----------
    function : callable
        It takes each group's midranks as an array, and returns a number. If it has the keyword
        `axis`, it gets many arrangements at once, which is far quicker. Several responses are
        ranked one by one, and each array then has a last axis for them.
    alternative : {"greater", "less", "two-sided"}
        Which values of the statistic speak against the null hypothesis.
    across_blocks : bool
        In blocks, call the function once, with each treatment's within-block midranks from all the
        blocks, in their order. Otherwise it is called on each block, and its values are added.
    name : str, optional
        Its name in reports, tables and figures. By default it is the function's.
    approximation : distribution or callable, optional
        Its limit law: anything with `sf` and `isf`, or a function that makes one from the
        `NullDistribution`, which has `sizes`, `mean()` and `var()`. It gives `pvalue_asymptotic`,
        serves `method="asymptotic"`, and is what `calibrate` judges.

    Returns
    -------
    callable
        Call it on samples as you would `kruskal`, with `blocks` for a sequence of labels beside
        each. With `across_blocks` it also takes one array of blocks × treatments. Or give it as
        the test to `analyze`, `null_distribution` or any study.

    Examples
    --------
    >>> from exactrank import critical_table
    >>> spread = rank_statistic(lambda *groups: max(map(sum, groups)) - min(map(sum, groups)))
    >>> spread([1, 2, 3], [4, 5, 6], [7, 8, 9]).pvalue_fraction
    Fraction(1, 280)
    >>> critical_table(spread, [3, 3, 3])["critical_value"].tolist()
    [16.0]
    """
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise ValueError(f"name must be text; got {name!r}")
    if approximation is not None and (hasattr(approximation, "sf") or not callable(approximation)):
        checks.law("approximation", approximation)
    own_name = getattr(function, "__name__", "")
    own_name = own_name if own_name.isidentifier() else ""
    build = functools.partial(_of_midranks, Function.of(function, None))
    in_blocks = build if across_blocks else summing(build, False)
    procedure = Procedure(
        name or own_name or "rank_statistic",
        name or f"Rank statistic {own_name}".strip(),
        functools.partial(_approximated, build, approximation),
        multivariate=True,
        depends_on="ties",
        alternative=checks.one_of("alternative", alternative, SAMPLE_SIDES),
        scores_strata=bool(across_blocks),
        in_strata={"build": functools.partial(_approximated, in_blocks, approximation)},
    )

    def test(*samples: Any, blocks: Any = None, **options: Any) -> Result:
        if blocks is not None and options.setdefault("strata", blocks) is not blocks:
            raise ValueError("blocks and strata are the same thing; give one")
        if across_blocks and len(samples) == 1 and blocks is None:
            return on_blocks(procedure.stratified, samples[0], None, None, options)
        if "axis" not in options and samples and min(map(np.ndim, samples)) > 1:
            return on_subject_tables(procedure, samples, options)
        return on_samples(procedure, samples, options)

    test.procedure, test.__name__ = procedure, procedure.name  # type: ignore[attr-defined]
    return test
