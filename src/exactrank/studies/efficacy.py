"""How fast scores respond to a shift or a stretch of a density, and how they covary."""

import math
from typing import Any

import numpy as np
from scipy.special import expit, ndtr

from ..statistics.scores import Score
from .alternatives import as_distribution, distribution_name, draw, is_continuous

# Cells of equal width in logit(u), with 1/2 at the middle of one, where scores may have a corner.
EDGES = np.linspace(-28, 28, 100_002)
SIMULATED_BLOCKS = 2**18


def _grid() -> tuple[np.ndarray, np.ndarray]:
    return expit(EDGES), expit((EDGES[1:] + EDGES[:-1]) / 2)


def slopes(scores: list[Score], errors: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the integrals of LS (3.2), ∫ f dφ and ∫ x f dφ; infinite where they diverge."""
    if not is_continuous(errors) or hasattr(errors, "dim"):
        raise ValueError("asymptotic power needs a continuous distribution of one variable")
    edges, middles = _grid()
    x = errors.ppf(middles) if hasattr(errors, "ppf") else errors.icdf(middles)
    steps = np.diff([score.function(edges) for score in scores]) * errors.pdf(x)
    outer = abs(EDGES[1:]) > 24
    rises = []
    for terms in (steps, steps * x):
        diverges = abs(terms[:, outer]).sum(1) > 1e-3 * abs(terms).sum(1)
        rises.append(np.where(diverges, math.inf, terms.sum(1)))
    return rises[0], rises[1]


def score_covariance(scores: list[Score]) -> np.ndarray:
    """Return the matrix V of LS (3.5)."""
    edges, middles = _grid()
    values = [score.function(middles) for score in scores]
    return np.atleast_2d(np.cov(values, aweights=np.diff(edges), ddof=0))


def covariance(errors: Any) -> np.ndarray | None:
    """Return the covariance of several responses' errors, or None if it is infinite."""
    if distribution_name(errors) == "multivariate_t":
        return errors.shape / (1 - 2 / errors.df) if errors.df > 2 else None
    if not isinstance(getattr(errors, "cov", None), np.ndarray):
        raise ValueError("the parametric reference needs a multivariate normal or t distribution")
    return errors.cov


def normal_covariance(errors: Any, p: int) -> np.ndarray | None:
    """Return the covariance of the responses' errors if they are normal."""
    name = distribution_name(errors)
    if name == "multivariate_normal":
        return errors.cov
    return errors.var() * np.eye(p) if name.partition("(")[0] == "normal" else None


def aligned_moments(scores: list[Score], errors: Any, r: float) -> tuple[np.ndarray, np.ndarray]:
    """Return Sen's ζ of (5.27), and the within-block covariance v of the scores of aligned errors.

    By quadrature for normal errors. Otherwise from a fixed simulation, good to about 1%. With
    normal errors and r = inf, nothing is aligned, as in a one-way design.
    """
    p = len(scores)
    if not is_continuous(errors):
        raise ValueError("asymptotic power needs a continuous distribution; simulate with power()")
    if (known := normal_covariance(errors, p)) is None:
        return _simulated_moments(scores, errors, int(r))
    sd = np.sqrt(known.diagonal())
    z = np.arange(-7.99, 8, 0.02)
    weights = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()

    def product(a: Score, b: Score, correlation: float) -> float:
        other = correlation * z[:, None] + math.sqrt(max(0, 1 - correlation**2)) * z
        values = b.function(ndtr(np.clip(other, -8, 8).ravel())).reshape(other.shape)
        return float(weights * a.function(ndtr(z)) @ values @ weights)

    correlations = known / np.outer(sd, sd)
    v = [
        [
            product(a, b, rho) - product(a, b, -rho / (r - 1))
            for b, rho in zip(scores, row, strict=True)
        ]
        for a, row in zip(scores, correlations, strict=True)
    ]
    return slopes(scores, as_distribution("normal"))[0] / (sd * math.sqrt(1 - 1 / r)), np.array(v)


def _simulated_moments(scores: list[Score], errors: Any, r: int) -> tuple[np.ndarray, np.ndarray]:
    n = 4 * SIMULATED_BLOCKS // r
    table = draw(errors, (n, r, len(scores)), np.random.default_rng(0))
    aligned = (table - table.mean(1, keepdims=True)).reshape(n * r, -1)
    zetas, columns = [], []
    for score, column in zip(scores, aligned.T, strict=True):
        ordered, values = np.sort(column), score.function(np.arange(1, n * r + 1) / (n * r + 1))
        step = (ordered[n * r * 3 // 4] - ordered[n * r // 4]) / 40
        raised, lowered = (np.interp(ordered + shift, ordered, values) for shift in (step, -step))
        zetas.append((raised - lowered).mean() / (2 * step))
        columns.append(np.interp(column, ordered, values).reshape(n, r))
    centred = np.reshape([x - x.mean(1, keepdims=True) for x in columns], (len(scores), -1))
    return np.array(zetas), centred @ centred.T / (n * (r - 1))
