"""Settles a p-value whose tolerance took in values that differ, as beside a huge outlier."""

import math
from collections import Counter

import numpy as np
from scipy.special import gammaln

from ..design.cells import log_arrangements
from ..engines.law import Tail
from ..errors import DeclinedError
from ..statistics.exact_order import ExactOrder
from ..statistics.forms import TOLERANCE, Shape
from .methods import Request
from .solver import Solver

SHARE_OF_RANGE = 0.02  # A doubt below this share of a p-value's own range changes no printed digit.


def _surely_equal(order: ExactOrder) -> float:
    """Return the chance of the data, their swaps of equal values, and their mirror images."""
    runs, counts = order.runs, order.counts
    cells = np.bincount(np.repeat(np.arange(len(runs)), runs) * counts.shape[1] + order.observed)
    log_swaps = gammaln(runs + 1).sum() - gammaln(cells + 1).sum()
    alike = Counter(map(tuple, counts.T.tolist())).values()
    is_symmetric = order.model.shape != Shape.SIGNED and (
        not order.model.is_linear or counts.shape[1] == 2
    )
    log_images = sum(math.lgamma(n + 1) for n in alike) if is_symmetric else 0.0
    # Swaps of equal values may themselves give a mirror image, so the two are not multiplied.
    return math.exp(max(log_swaps, log_images) - log_arrangements(counts))


def _is_doubtful(tail: Tail, order: ExactOrder) -> bool:
    if tail.interval is None or (tail.is_settled and order.model.scores.rational):
        return False
    n_draws = tail.origin.n_draws
    sure = 1 / (n_draws + 1) if n_draws else _surely_equal(order) * (1 + 1e-9)
    doubt = tail.at_least - tail.above - sure
    return doubt > max(TOLERANCE * tail.at_least, SHARE_OF_RANGE * (tail.high - tail.low))


def settled(tail: Tail, request: Request, observed: np.ndarray) -> Tail:
    """Return the same tail, or one from exact arithmetic. `observed` is the arrangement."""
    if (order := ExactOrder.of(request.model, observed)) is None or not _is_doubtful(tail, order):
        return tail
    if request.settings.method not in ("auto", "exact", "monte_carlo"):
        raise DeclinedError(
            f"method={request.settings.method!r} cannot tell the smaller values apart beside the "
            "largest; use method='auto'"
        )
    ordered = Solver(Request(order, "upper", request.settings)).reported_tail(0.0, None)
    if tail.error_kind == "none" and tail.at_least - tail.above < ordered.high - ordered.low:
        # The count is still the closer answer, with what it could not tell apart as its range.
        source = tail.origin._replace(method="bounded")
        ends = tail.above, tail.at_least
        return Tail(*tail[:3], ends, error_kind="proven", source=source)
    return ordered
