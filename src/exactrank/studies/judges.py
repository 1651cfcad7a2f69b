"""Sets up each test of a study for one design."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..design.observations import Observations
from ..inference.settings import Settings
from ..procedures.dependence import dependence
from ..procedures.options import own_options, split
from ..procedures.posthoc.families import Family, Rules
from ..procedures.registry import Procedure
from ..procedures.run import prepare
from ..statistics.limits import ChiSquare
from .designs import describe_options
from .pairwise_simulation import PairwiseSimulation
from .simulation import Simulation


class Prepared(NamedTuple):
    simulation: Simulation
    options: str  # They are described for the table.


def simulated_counts(procedure: Procedure, design: Any) -> np.ndarray:
    if procedure.needs.covariates:
        raise ValueError(
            f"power cannot simulate the {procedure.needs.covariates[0]} of {procedure.name}"
        )
    return procedure.layout.simulated_data(design).counts


def _with_responses(procedure: Procedure, data: Observations, p: int) -> Observations:
    """Return a design's data with p unrelated responses, so that its law has the full df."""
    if p > 1 and not procedure.needs.multivariate:
        raise ValueError(f"{procedure.name} takes one response; the alternative has {p}")
    others = np.random.default_rng(0).random((len(data.values), p - 1))
    return replace(data, values=np.column_stack([data.values, others]))


def prepare_simulation(
    procedure: Procedure,
    counts: np.ndarray,
    n_responses: int,
    options: dict[str, Any],
    settings: Settings,
    alphas: list[float],
) -> Prepared:
    """The options are the test's own, with `pairwise` and the rules of its comparisons."""
    pairwise, options = split(options, ["pairwise"])
    rules, tested = Rules.split(options, pairwise.get("pairwise", False))
    data = _with_responses(procedure, procedure.layout.simulated_data(counts), n_responses)
    null = prepare(procedure, data, settings, **procedure.layout.design_options(tested))
    if n_responses > 1 and null.model.scored.full_rank:
        full = ChiSquare(null.model.scored.full_rank)
        null = replace(null, model=replace(null.model, limit=full))  # type: ignore[type-var]
    depends_on = dependence(procedure, data, own_options(tested))
    arguments = procedure.for_data(data), null, tested, alphas, depends_on
    described = describe_options(procedure, tested)
    if not rules:
        return Prepared(Simulation(*arguments), described)
    family = Family.of(procedure, null, data, data.labels, rules)
    described = f"{described} {rules.describe()}".strip()
    return Prepared(PairwiseSimulation(family, rules, *arguments), described)
