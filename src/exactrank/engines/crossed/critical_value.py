"""A critical value by crossed sampling: plain draws bracket it, and grids of thresholds close in.

A threshold near a value that was drawn is moved onto it, so that a coarse law's constant is one of
its own values.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...errors import DeclinedError
from ...statistics.base import Model
from ...system.runtime import Runtime
from ..law import Cut
from ..sampling.monte_carlo import Draws
from ..sampling.samplers import seconds_per_draw
from .estimate import Estimate

N_THRESHOLDS, MOST_GRIDS = 8, 10
MOST_DRAWS, DRAWING_SECONDS, FEWEST_HITS = 200_000, 0.02, 30
BRACKET = 4  # It reaches so many standard errors of the draws' count each way.


def _grid(low: float, high: float, drawn: np.ndarray, model: Model) -> list[float]:
    """`drawn` has the distinct values. Where few of them lie in the range, they are the grid."""
    points = drawn[drawn.searchsorted(low) : drawn.searchsorted(high, "right")]
    if 2 < len(points) <= N_THRESHOLDS and (points[0], points[-1]) == (low, high):
        return points.tolist()
    points, step = np.linspace(low, high, N_THRESHOLDS, retstep=True)
    after = drawn.searchsorted(points).clip(1, len(drawn) - 1)
    nearest = drawn[after - (points - drawn[after - 1] < drawn[after] - points)]
    return _distinct(
        np.sort(np.where(abs(nearest - points) <= step / 2, nearest, points)), model
    ).tolist()


def _distinct(values: np.ndarray, model: Model) -> np.ndarray:
    return values[np.diff(values, prepend=-math.inf) > 4 * model.tolerances(values)]


def _bracket(drawn: np.ndarray, alpha: float, model: Model) -> tuple[float, float]:
    """Return values whose tails are all but surely above alpha, and at most alpha."""
    n = len(drawn)
    reach = BRACKET * math.sqrt(n * alpha * (1 - alpha)) + 1
    low, high = drawn[
        np.clip([n * (1 - alpha) - reach, n * (1 - alpha) + reach], 0, n - 1).astype(int)
    ]
    beyond = drawn.searchsorted(high + model.tolerance(high), "right")
    return low, drawn[beyond] if beyond < n else high + model.sd


def find_cut(
    model: Model,
    seed: int,
    alpha: float,
    half_width: float,
    estimated: Callable[[Sequence[float], float], list[Estimate]],
    run: Runtime,
) -> Cut:
    """Return the least threshold whose whole interval lies below alpha."""
    n_draws = max(min(MOST_DRAWS, DRAWING_SECONDS / seconds_per_draw(model)), FEWEST_HITS / alpha)
    if n_draws > 20 * MOST_DRAWS or n_draws * seconds_per_draw(model) > 100 * DRAWING_SECONDS:
        raise DeclinedError(f"method='crossed' cannot reach the level {alpha:g}; use method='auto'")
    drawn = np.sort(Draws(model, seed).values(int(n_draws), run))
    (low, high), values = _bracket(drawn, alpha, model), _distinct(drawn, model)
    if len(values) < 2:
        raise DeclinedError("method='crossed' has met only one value; use method='auto'")
    span, cut = 2 * BRACKET * math.sqrt(alpha / n_draws), None  # The span is that of the sizes.
    for _ in range(MOST_GRIDS):
        wanted, points = max(half_width, span / N_THRESHOLDS / 4), _grid(low, high, values, model)
        tails = estimated(points, wanted)
        at = next((i for i, tail in enumerate(tails) if _is_safe(tail, alpha)), len(tails))
        if at in (0, len(tails)):  # The bracket has missed, as it does by chance.
            low, high = (2 * low - high, high) if at == 0 else (low, 2 * high - low)
            continue
        below = max((i for i in range(at) if tails[i].low > alpha), default=0)
        edge, tail = tails[at - 1], tails[at]
        cut, reached = _cut(alpha, points, tails, below, at), (tail.high - tail.low) / 2
        low, high = points[below], points[at]
        if is_next := cut.boundary < cut.value:  # The constant is the next value that was drawn.
            high = float(values[min(int(values.searchsorted(high)), len(values) - 1)])
        is_fine = edge.at_least - tail.at_least <= 2 * max(half_width, reached)
        is_fine = high <= cut.value if is_next else is_fine
        if is_fine and (reached <= half_width or wanted == half_width or reached > wanted):
            break
        span = 0 if is_fine or is_next else min(span, tails[below].at_least - tail.at_least)
    if cut is None:
        raise DeclinedError(f"method='crossed' found no constant for {alpha:g}; use method='auto'")
    return cut


def _is_safe(tail: Estimate, alpha: float) -> bool:
    return tail.high <= alpha or not tail.at_least


def _cut(alpha: float, points: list[float], tails: list[Estimate], below: int, at: int) -> Cut:
    """Return the cut at a threshold. It has a boundary if nothing was met between the two."""
    tail, edge = tails[at], tails[at - 1]
    same = [i for i in range(at, len(tails)) if math.isclose(tails[i].at_least, tail.at_least)]
    value = points[same[-1]] if tail.at_least else math.inf
    sizes = (tail.low, tail.high) if tail.at_least else (0.0, 0.0)
    if not (math.isclose(edge.above, tail.at_least) and edge.above < edge.at_least):
        return Cut(value, tail.at_least, value, 0.0, sizes, (points[below], value))
    gamma = min(1.0, (alpha - tail.at_least) / (edge.at_least - edge.above))
    least = value if below == at - 1 and edge.low > alpha else points[below]
    return Cut(value, tail.at_least, points[at - 1], gamma, sizes, (least, value))
