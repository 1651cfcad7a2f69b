"""Noncentrality parameters under near alternatives, and the power and efficiency that they give."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Unpack, cast

import numpy as np

from .. import checks
from ..design.cells import complete_blocks, describe
from ..design.observations import Observations
from ..docstrings import public
from ..inference.distribution import NullDistribution
from ..inference.settings import Settings
from ..procedures.dependence import dependence
from ..procedures.options import QuestionOptions, own_options, split
from ..procedures.registry import Procedure, find
from ..procedures.run import prepare
from ..statistics.forms import Shape
from ..statistics.limits import ChiSquare, Constant, Normal
from ..statistics.score_model import ScoreModel
from ..statistics.scores import NAMED, Score
from ..statistics.tallied import Tallied
from ..statistics.tallies.pair_scores import PairScores
from . import efficacy
from .alternatives import Alternative, as_distribution, effects
from .designs import describe_options, levels, list_designs
from .runner import as_frame

# The integrals of efficacy.py are good to about 1e-13. One this small is 0 by symmetry.
NO_SLOPE = 1e-11


class ErrorOptions(QuestionOptions, total=False):
    correlation: Any
    response_correlation: Any


class Setting(NamedTuple):
    procedure: Procedure
    null: NullDistribution
    scores: list[Score]
    alternative: Alternative

    @property
    def counts(self) -> np.ndarray:
        return self.null.model.counts

    @property
    def contrast(self) -> np.ndarray:
        """The combination of the groups that a signed statistic tests."""
        return cast(Tallied | PairScores, self.null.model).group_coefficients()

    def departures(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each group's shift and stretch from the mean, over the mean scale: LS (2.16)."""
        shares = self.counts.sum(0) / self.counts.sum()
        location, scale = self.alternative.location, self.alternative.scale
        unit, stretches = shares @ scale, scale / (shares @ scale) - 1
        if (matrix := self.alternative.correlation) is not None:
            if abs(stretches).max() > 1e-14:
                raise ValueError("dependent errors with unequal scales must be simulated")
            unit = unit * math.sqrt(1 - matrix[0, 1])  # The common part acts as a block's effect.
        return (location - shares @ location) / unit, stretches

    def drifts(self, scores: list[Score], errors: Any) -> np.ndarray:
        """Return groups × scores (or responses): the change in the mean score, ν of LS (3.2)."""
        total = 0.0
        for slope, change in zip(efficacy.slopes(scores, errors), self.departures(), strict=True):
            if abs(change).max() > 1e-14 and np.isinf(slope).any():
                raise ValueError(
                    "the noncentrality is infinite for these scores and this density; "
                    "simulate with power() instead"
                )
            is_moot = np.isinf(slope) | (abs(slope) < NO_SLOPE)
            total = total + np.where(is_moot, 0, slope) * change
        return np.asarray(total)


def _are_block_ranks(model: ScoreModel, data: Observations) -> bool:
    """Tell whether every block's scores are a multiple of its ranks, plus a constant."""
    if model.scores.values.shape[1] > 1:
        return False
    steps = np.diff(model.scores.values.astype(float), axis=0)
    inner = (data.blocks[2:] == data.blocks[:-2])[:, None]
    return np.allclose(steps[1:] * inner, steps[:-1] * inner) and bool(
        (steps[np.diff(data.blocks) == 0] >= 0).all()
    )


def _check_formula(
    procedure: Procedure, data: Observations, null: NullDistribution, tested: dict[str, Any]
) -> None:
    """The formulas here need scores of ranks: ones that the test names, or else the ranks."""
    if procedure.needs.align:
        return
    if not isinstance(null.model.limit, ChiSquare | Normal | Constant):
        cause = "has no chi-square or normal limit"
    elif procedure.layout.is_paired or procedure.needs.block_keys:
        cause = "ranks across blocks" if procedure.needs.block_keys else "is a test of pairs"
    elif dependence(procedure, data, tested) == "values":
        cause = "is not a test of ranks"
    elif (procedure.scores and not procedure.needs.blocked) or (
        null.model.scored.names and _are_block_ranks(cast(ScoreModel, null.model), data)
    ):
        return
    else:
        cause = "does not rank linearly" if procedure.needs.blocked else "does not name its scores="
    raise ValueError(
        f"{procedure.name} {cause}, so its noncentrality is not known; simulate with power()"
    )


def _setting(
    test: Any, design: Any, location: Any, scale: Any, distribution: Any, options: Mapping[str, Any]
) -> Setting:
    procedure = find(test)
    data = procedure.layout.simulated_data(design)
    if procedure.for_data(data) is not procedure:
        raise ValueError(f"{procedure.name} in strata has no formula here; simulate with power()")
    alternative = Alternative.check(data.counts, location, scale, distribution)
    errors, options = split(options, ["correlation", "response_correlation"])
    alternative = alternative.of_responses(errors.get("response_correlation"))
    if (
        matrix := alternative.dependent(data.counts, errors.get("correlation")).correlation
    ) is not None:
        is_normal = all(
            efficacy.normal_covariance(error, 1) is not None for error in alternative.errors
        )
        if np.ptp(matrix[np.triu_indices(len(matrix), 1)]) or not is_normal:
            raise ValueError(
                "dependent errors must be simulated, unless they are normal with one correlation"
            )
        alternative = replace(alternative, correlation=matrix)
    p = alternative.location.shape[1]
    if p > 1 and not procedure.needs.multivariate:
        raise ValueError(f"{procedure.name} takes one response; the alternative has {p}")
    procedure.check_options(tested := own_options(options))
    scores = [NAMED["wilcoxon"]]
    if procedure.scores and (procedure.needs.align or not procedure.needs.blocked):
        scores = procedure.scores(**tested)
    if procedure.needs.align or (procedure.needs.multivariate and not procedure.needs.blocked):
        if len(scores) not in (1, p):
            raise ValueError(f"scores has {len(scores)} entries for {p} responses")
        scores = scores * (p // len(scores))
        options = {name: value for name, value in options.items() if name != "scores"}
    null = prepare(procedure, data, Settings("asymptotic"), **options)
    _check_formula(procedure, data, null, tested)
    return Setting(procedure, null, scores, alternative)


def _aligned(setting: Setting) -> float:
    """Return Sen's (5.29)."""
    shifts, stretches = setting.departures()
    if abs(stretches).max() > 1e-14 or len(setting.alternative.errors) > 1:
        raise ValueError(
            "Sen's noncentrality covers shifts of one error distribution; simulate "
            "other alternatives with power()"
        )
    n, r = setting.counts.shape
    zeta, v = efficacy.aligned_moments(setting.scores, setting.alternative.errors[0], r)
    return n * float(((shifts * zeta) @ np.linalg.pinv(v) * (shifts * zeta)).sum())


def _within_blocks(setting: Setting, model: ScoreModel) -> float:
    """A value outranks another with probability ½ plus the difference of their drifts."""
    counts, scores, errors = setting.counts, model.scores, setting.alternative.errors
    k, p = setting.alternative.location.shape
    correlation = np.eye(p)
    if hasattr(errors[0], "dim"):
        if (covariance := efficacy.normal_covariance(errors[0], p)) is None:
            raise ValueError("correlated responses must be normal here; simulate with power()")
        sd = np.sqrt(covariance.diagonal())
        rho = np.clip(covariance / np.outer(sd, sd), -1, 1)
        correlation = 6 / math.pi * (np.arcsin(rho) + (k - 2) * np.arcsin(rho / 2)) / (k + 1)
        drifts = [setting.drifts(setting.scores, as_distribution("normal")) / sd]
    else:
        drifts = [setting.drifts(setting.scores, error) for error in errors]
    ranges = np.maximum.reduceat(scores.values[:, 0], scores.starts) * 2.0
    weights = counts * (ranges / np.maximum(scores.sizes - 1, 1))[:, None]  # of one rank
    each = np.broadcast_to(drifts, (len(counts), k, p))
    others = np.einsum("bj,bjp->bp", counts, each)[:, None]
    sums = np.einsum("bj,bjp->jp", weights, scores.sizes[:, None, None] * each - others)
    z = model.form.left @ sums * model.form.right.sum()
    if model.shape == Shape.SIGNED:
        return float(z[0, 0]) / (model.sd or math.inf)
    return float((z @ np.linalg.pinv(correlation) * z).sum())


def _noncentrality(setting: Setting) -> float:
    model, errors = setting.null.model, setting.alternative.errors[0]
    sizes = setting.counts.sum(0)
    if setting.procedure.needs.align:
        delta = _aligned(setting)
        shifts = setting.departures()[0]
        return math.copysign(delta**0.5, shifts[0, 0]) if model.shape == Shape.SIGNED else delta
    if setting.procedure.needs.blocked:
        return _within_blocks(setting, cast(ScoreModel, model))
    if (p := setting.alternative.location.shape[1]) > 1 and hasattr(errors, "dim"):
        if efficacy.normal_covariance(errors, p) is None:
            raise ValueError("correlated responses must be normal here; simulate with power()")
        if abs(setting.departures()[1]).max() > 1e-14:
            raise ValueError("correlated responses with unequal scales must be simulated")
        slopes, covariance = efficacy.aligned_moments(setting.scores, errors, math.inf)
        drifts = slopes * setting.departures()[0]
    else:
        drifts = setting.drifts(setting.scores, errors)
        covariance = efficacy.score_covariance(setting.scores)
        covariance = np.diag(covariance.diagonal()) if p > 1 else covariance
    if model.shape == Shape.SIGNED:
        centred = setting.contrast - np.average(setting.contrast, weights=sizes)
        variance = covariance[0, 0] * (sizes @ centred**2)
        return float(sizes * centred @ drifts[:, 0]) / math.sqrt(variance or math.inf)
    inverse = np.linalg.pinv(covariance, 1e-10)
    return float(sizes @ (drifts @ inverse * drifts).sum(1))  # LS (3.10)


def _parametric(setting: Setting) -> float:
    """Return the squared noncentrality of the normal-theory test of the same hypothesis."""
    if len(setting.alternative.errors) > 1:
        raise ValueError("the parametric reference needs one error distribution for all blocks")
    counts, errors = setting.counts, setting.alternative.errors[0]
    (shifts, stretches), sizes = setting.departures(), counts.sum(0)
    information = np.diag(sizes) - counts.T @ (counts / counts.sum(1, keepdims=True))
    if hasattr(errors, "dim"):  # Sen's (5.30)
        if (covariance := efficacy.covariance(errors)) is None:
            return 0.0
        return float((information @ shifts @ np.linalg.pinv(covariance) * shifts).sum())
    if not hasattr(errors, "stats"):
        raise ValueError("the parametric reference needs a frozen distribution of scipy.stats")
    mean, variance, skewness, kurtosis = map(float, errors.stats("mvsk"))
    if not math.isfinite(variance):
        return 0.0
    drifts = [(shifts + mean * stretches) / math.sqrt(variance)]
    if abs(stretches).max() > 1e-14 and math.isfinite(kurtosis):  # means and variances jointly
        rest = 2 * stretches - skewness * drifts[0]
        drifts.append(rest / math.sqrt(kurtosis + 2 - skewness**2))
    if not setting.procedure.needs.trend:
        return sum(float((information @ drift * drift).sum()) for drift in drifts)
    is_of_scale = setting.scores[0].aspect == "scale"
    contrast, drift = setting.contrast, drifts[-1 if is_of_scale else 0][:, 0]
    return float(contrast @ information @ drift) ** 2 / (contrast @ information @ contrast)


@public
def noncentrality(
    test: Any,
    design: Any,
    location: Any = None,
    scale: Any = None,
    distribution: Any = "normal",
    **options: Unpack[ErrorOptions],
) -> float:
    """Return the noncentrality of a test's chi-square approximation, or else the mean of z.

    Returns
    -------
    float

    Examples
    --------
    >>> round(noncentrality("van_der_waerden", [10, 10], location=[0, 1]), 4)
    5.0
    """
    return _noncentrality(_setting(test, design, location, scale, distribution, options))


@public
def asymptotic_power(
    test: Any,
    designs: Any,
    location: Any = None,
    scale: Any = None,
    distribution: Any = "normal",
    alpha: Any = 0.05,
    *,
    effect: Any = 1.0,
    **options: Unpack[ErrorOptions],
) -> Any:
    """Return power from the noncentrality, without simulation.

    Returns
    -------
    pandas.DataFrame
        It has a row for each design, effect and level.

    Examples
    --------
    >>> asymptotic_power("kruskal", [8, 8, 8], location=[0, 0, 1.5])["power"].round(3).tolist()
    [0.867]
    """
    from scipy import stats

    rows = []
    for design in list_designs(find(test), designs):
        given = _setting(test, design, location, scale, distribution, options)
        for multiplier in effects(effect):
            setting = given._replace(alternative=given.alternative.times(multiplier))
            delta, null = _noncentrality(setting), setting.null
            for level in levels(alpha):
                if null.model.shape == Shape.SIGNED:
                    signs = {"upper": [1], "lower": [-1], "both": [1, -1]}[null.side]
                    z = stats.norm.isf(level / len(signs))
                    chance = sum(stats.norm.sf(z - sign * delta) for sign in signs)
                else:
                    df = (
                        null.model.limit.degrees_of_freedom or 0
                    ) * setting.alternative.location.shape[1]
                    chance = stats.ncx2.sf(stats.chi2.isf(level, df), df, delta) if df else 0
                rows.append(
                    {
                        "test": setting.procedure.name,
                        "design": describe(setting.counts),
                        "n": int(setting.counts.sum()),
                        **setting.alternative.columns(),
                        "effect": multiplier,
                        "alpha": level,
                        "power": float(chance),
                        "noncentrality": delta,
                        "method": "noncentrality",
                        "options": describe_options(setting.procedure, options),
                    }
                )
    return as_frame({0: rows})


@public
def efficiency(
    test: Any,
    reference: Any = "parametric",
    design: Any = None,
    location: Any = None,
    scale: Any = None,
    distribution: Any = "normal",
    **options: Unpack[ErrorOptions],
) -> float:
    """Find Pitman's efficiency: how many observations the reference needs for each of the test's.

    By default the groups are equal in size, three in number, and evenly spaced in location, or for
    a test of scale in scale.

    Parameters
    ----------
    reference : str or (str, dict)
        "parametric" for the normal-theory test, or a test's name, alone or with its options.

    Returns
    -------
    float

    Examples
    --------
    >>> round(efficiency("kruskal"), 4)  # 3 / π
    0.9549
    >>> round(efficiency("lepage", ("lepage", {"scores": "mood"}), scale=[1, 2, 3]), 4)
    0.8
    """
    if design is None:
        k = next((len(given) for given in (location, scale) if np.ndim(given)), 3)
        blocked = find(test[0] if isinstance(test, tuple) else test).needs.blocked
        design = complete_blocks(k, 10) if blocked else [10] * k
    if location is None and scale is None:
        name, more = test if isinstance(test, tuple) else (test, {})
        steps = np.arange(np.shape(design)[-1])
        if checks.is_number(options.get("response_correlation")):
            steps = np.column_stack([steps, steps])  # Two responses move alike.
        scores = _setting(name, design, steps, None, distribution, {**options, **more}).scores
        is_of_scale = all(score.aspect == "scale" for score in scores)
        location, scale = (None, 1 + steps) if is_of_scale else (steps, None)

    def squared(spec: Any, tested: Mapping[str, Any]) -> tuple[Setting, float]:
        name, more = spec if isinstance(spec, tuple) else (spec, {})
        setting = _setting(name, design, location, scale, distribution, {**tested, **more})
        delta = _noncentrality(setting)
        return setting, delta**2 if setting.null.model.shape == Shape.SIGNED else delta

    setting, ours = squared(test, options)
    if reference == "parametric":
        theirs = _parametric(setting)
    else:
        other, theirs = squared(
            reference, split(options, ["correlation", "response_correlation"])[0]
        )
        if len({side.null.model.limit.degrees_of_freedom or 1 for side in (setting, other)}) > 1:
            raise ValueError(
                "the two tests differ in degrees of freedom, so no one ratio of sample "
                "sizes holds at all levels; compare their asymptotic_power"
            )
    if not (ours or theirs):
        raise ValueError("neither test has power against this alternative")
    return ours / theirs if theirs else math.inf
