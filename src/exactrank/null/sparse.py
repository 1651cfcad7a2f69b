"""The sparse lattice engine: one table of all attainable sums, for any design and scores."""

import numpy as np

from ..model.design import previous_equal
from ..model.score_model import ScoreModel
from ..runtime import Runtime
from .cloud import BYTES_PER_OUTCOME, CloudLaw
from .law import Law, Model, Plan
from .occupancy import Estimator
from .tables import Dealer, bytes_per_row, list_steps

MAX_STEPS = 3000
MAX_PLANNED = 2e7  # observations × groups
SECONDS_PER_STEP = 6e-5
MEMORY_MARGIN = 1.4  # for the error in the estimate of the states


def make_dealer(model: ScoreModel) -> Dealer:
    coefficients = model.form.coefficients
    previous = previous_equal(model.counts)
    if coefficients is not None:
        previous[:] = -1
    return Dealer(model.scores, previous, model.countable, coefficients)


def seconds_per_move(dealer: Dealer) -> float:
    return 45e-9 + 4e-9 * dealer.width


def has_few_steps(model: Model) -> bool:
    """A quick test, before any work in Python for each step."""
    if not isinstance(model, ScoreModel) or len(model.counts) > MAX_STEPS / 2:
        return False
    values = model.scores.values
    if len(values) * model.counts.shape[1] > MAX_PLANNED:
        return False
    return len(values) <= MAX_STEPS or (values[1:] != values[:-1]).any(1).sum() <= MAX_STEPS


def linear_values(model: ScoreModel, totals: np.ndarray) -> np.ndarray:
    """The statistic, from the combination of the sums that a linear form takes."""
    form = model.form
    mean = form.coefficients @ model.scores.mean[:, 0]
    return form.reduce(form.scale * (totals - mean)[:, None])


def plan(model: Model) -> Plan | None:
    if not isinstance(model, ScoreModel) or not has_few_steps(model):
        return None
    dealer, steps = make_dealer(model), list_steps(model.scores)
    size = Estimator(dealer).size(steps)

    def build(run: Runtime) -> Law:
        rows, masses = dealer.deal(steps, run)
        if dealer.coefficients is not None:
            return CloudLaw(model, linear_values(model, rows[:, -1]), masses)
        return CloudLaw.of_sums(model, dealer.sums(rows), masses)

    seconds = size.moves * seconds_per_move(dealer) + len(steps) * SECONDS_PER_STEP
    memory = MEMORY_MARGIN * size.peak * (bytes_per_row(dealer.width) + BYTES_PER_OUTCOME)
    return Plan("sparse lattice", seconds, memory, build)
