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
    points, step = np.linspace(low, high, N_THRESHOLDS, retstep=True)
    after = drawn.searchsorted(points).clip(1, len(drawn) - 1)
    nearest = drawn[after - (points - drawn[after - 1] < drawn[after] - points)]
    points = np.unique(np.where(abs(nearest - points) <= step / 2, nearest, points))
    return points[np.diff(points, prepend=-math.inf) > 4 * model.tolerances(points)].tolist()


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
    """Return the least threshold whose estimated size is at most alpha."""
    n_draws = max(min(MOST_DRAWS, DRAWING_SECONDS / seconds_per_draw(model)), FEWEST_HITS / alpha)
    if n_draws > 20 * MOST_DRAWS or n_draws * seconds_per_draw(model) > 100 * DRAWING_SECONDS:
        raise DeclinedError(f"method='crossed' cannot reach the level {alpha:g}; use method='auto'")
    drawn = np.sort(Draws(model, seed).values(int(n_draws), run))
    low, high = _bracket(drawn, alpha, model)
    span, cut = 2 * BRACKET * math.sqrt(alpha / n_draws), None
    for _ in range(MOST_GRIDS):
        wanted, points = max(half_width, span / N_THRESHOLDS / 4), _grid(low, high, drawn, model)
        tails = estimated(points, wanted)
        at = next((i for i, tail in enumerate(tails) if tail.at_least <= alpha), len(tails))
        if at in (0, len(tails)):  # The bracket has missed, as it does by chance.
            low, high = (2 * low - high, high) if at == 0 else (low, 2 * high - low)
            continue
        cut, is_next = _cut(alpha, points, tails, at)
        below = max((i for i in range(at) if tails[i].low > alpha), default=0)
        above = next((i for i in range(at, len(tails)) if tails[i].high <= alpha), len(tails) - 1)
        reached = (tails[at].high - tails[at].low) / 2
        is_fine = is_next or tails[at - 1].at_least - tails[at].at_least <= 2 * max(
            half_width, reached
        )
        if is_fine and (reached <= half_width or wanted == half_width or reached > wanted):
            break
        low, high = points[below], points[above]
        span = 0 if is_fine else min(span, tails[below].at_least - tails[above].at_least)
    if cut is None:
        raise DeclinedError(f"method='crossed' found no constant for {alpha:g}; use method='auto'")
    return cut


def _cut(alpha: float, points: list[float], tails: list[Estimate], at: int) -> tuple[Cut, bool]:
    """Return the cut, and whether no arrangement was met between its boundary and its value."""
    last = max(i for i in range(at, len(tails)) if tails[i].at_least == tails[at].at_least)
    tail, edge = tails[last], tails[at - 1]
    value = points[last] if tail.at_least else math.inf
    is_next = math.isclose(edge.above, tail.at_least, rel_tol=1e-9) and edge.above < edge.at_least
    least = max((points[i] for i in range(at) if tails[i].low > alpha), default=points[0])
    most = next((points[i] for i in range(last, len(tails)) if tails[i].high <= alpha), points[-1])
    values = value if is_next and edge.low > alpha else least, max(most, value)
    sizes = (tail.low, tail.high) if tail.at_least else (0.0, 0.0)
    if not is_next:
        return Cut(value, tail.at_least, value, 0.0, sizes, values), False
    gamma = (alpha - tail.at_least) / (edge.at_least - edge.above)
    return Cut(value, tail.at_least, points[at - 1], min(1.0, gamma), sizes, values), True
