"""Simulated power."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from .. import checks, plots
from ..design.observations import Observations
from ..docstrings import public
from ..errors import warn
from ..procedures.dependence import dependence
from ..procedures.options import own_options
from ..procedures.posthoc.families import Family, Rules
from ..procedures.registry import Procedure, find
from ..procedures.run import prepare
from ..statistics.limits import ChiSquare
from .alternatives import Alternative, effects
from .categories import categories
from .designs import describe_options, identity_of, levels, list_designs
from .families import SETTINGS, curves_of
from .pairwise_simulation import PairwiseSimulation
from .runner import Study, StudyOptions, Task
from .simulation import Simulation

BREAKS_TIES = (
    "The distribution is discrete, and this alternative moves a group off its values. That breaks "
    "every tie in one direction, so even a tiny shift shows high power, which real data of this "
    "kind would not have. Shift by whole steps of the response."
)


def with_responses(procedure: Procedure, data: Observations, p: int) -> Observations:
    """Return a design's data with p unrelated responses, so that its law has the full df."""
    if p > 1 and not procedure.multivariate:
        raise ValueError(f"{procedure.name} takes one response; the alternative has {p}")
    others = np.random.default_rng(0).random((len(data.values), p - 1))
    return replace(data, values=np.column_stack([data.values, others]))


@public
def power(
    test: Any,
    designs: Any,
    location: Any = None,
    scale: Any = None,
    distribution: Any = "normal",
    alpha: Any = 0.05,
    *,
    effect: Any = 1.0,
    n_simulations: int = 10_000,
    pairwise: bool = False,
    correlation: Any = None,
    response_correlation: Any = None,
    probabilities: Any = None,
    pilot: Any = None,
    **options: Unpack[StudyOptions],
) -> Any:
    """Simulate the power of a test.

    Group j is `location[j] + scale[j] * error`. `method` picks the critical values: "asymptotic",
    or by default the permutation distribution's. With `pairwise`, the power is that of the
    comparisons, beside their rate of `false_detection`.

    Returns
    -------
    pandas.DataFrame
        The power and its standard error, in a row for each design, effect and level.

    Examples
    --------
    >>> power("kruskal", [8, 8, 8], location=[0, 0, 1.5], rng=1)["power"].round(1).tolist()
    [0.8]
    """
    procedure, alphas, multipliers = find(test, options), levels(alpha), effects(effect)
    if procedure.covariates:
        raise ValueError(f"power cannot simulate the {procedure.covariates[0]} of {procedure.name}")
    n = checks.whole_number("n_simulations", n_simulations)
    study, layouts = Study("power", options), []
    rules, tested = Rules.split(study.options, pairwise)
    for design in list_designs(procedure, designs):
        data = procedure.layout.simulated_data(design)
        alternative: Alternative
        if probabilities is not None or pilot is not None:
            if (
                any(x is not None for x in (location, scale, correlation, response_correlation))
                or distribution != "normal"
            ):
                raise ValueError(
                    "probabilities and pilot each say the whole alternative; leave out location, "
                    "scale, distribution and correlation"
                )
            alternative = categories(procedure, data.counts, probabilities, pilot)
        else:
            is_one = procedure.layout.takes_differences and correlation is None
            check = Alternative.for_pairs if is_one else Alternative.check
            alternative = check(data.counts, location, scale, distribution)
            alternative = alternative.of_responses(response_correlation)
            alternative = alternative.dependent(data.counts, correlation)
        layouts.append(
            (with_responses(procedure, data, alternative.location.shape[1]), alternative)
        )

    if any(layouts[0][1].times(multiplier).breaks_ties() for multiplier in multipliers):
        warn(BREAKS_TIES)

    def list_tasks() -> list[Task]:
        tasks: list[Task] = []
        for index, (data, alternative) in enumerate(layouts):
            null = prepare(
                procedure,
                data,
                study.settings_for(index),
                **procedure.layout.design_options(tested),
            )
            if data.values.shape[1] > 1 and null.model.full_rank:
                full = ChiSquare(null.model.full_rank)
                null = replace(null, model=replace(null.model, limit=full))  # type: ignore[type-var]
            depends_on = dependence(procedure, data, own_options(tested))
            arguments = procedure, data, null, tested, alphas, depends_on
            simulation = Simulation(*arguments)
            if rules:
                family = Family.of(procedure, null, data, data.labels, rules)
                simulation = PairwiseSimulation(family, rules, *arguments)
            # The same errors serve every effect, which makes a curve smooth.
            seed = study.settings_for(index, 1).seed
            shown = describe_options(procedure, tested), rules.describe() if rules else ""
            columns = {"options": " ".join(filter(None, shown))}
            tasks += [
                Task(simulation.rows, (alternative, multiplier, n, seed), columns)
                for multiplier in multipliers
            ]
        return tasks

    return study.run(
        {
            **identity_of(procedure, layouts[0][0].counts),
            "designs": [data.counts for data, _ in layouts],
            "alternative hypothesis": [item.identity() for _, item in layouts],
            "alpha": alphas,
            "effect": multipliers,
            "n_simulations": n,
            "pairwise": pairwise,
        },
        list_tasks,
    )


@public
def plot_power(frame: Any, ax: Any = None) -> Any:
    """Draw power curves, against the effect if it varies and else against the sample size.

    Parameters
    ----------
    frame : DataFrame
        One or more tables from `power` or `asymptotic_power`, joined.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> plot_power(power("kruskal", [6, 6], location=[0, 1], effect=[0, 1], rng=1)).get_xlabel()
    'effect'
    """
    x = "effect" if frame["effect"].nunique() > 1 else "n"
    lines = {}
    # Along the effect, the locations and scales change with it, unless several were studied.
    several = (
        x == "n"
        or frame.duplicated([name for name in (*SETTINGS, "design", x) if name in frame]).any()
    )
    for label, rows, is_line in curves_of(frame, x, ("location", "scale") * bool(several)):
        errors = 2 * rows.get("standard_error", 0 * rows["power"])
        lines[label] = plots.Curve(rows[x], rows["power"], errors, is_line)
    return plots.curves(
        lines,
        frame["alpha"].unique(),
        "effect" if x == "effect" else "number of observations",
        "power",
        "Power, with two standard errors" if "standard_error" in frame else "Asymptotic power",
        ax,
    )
