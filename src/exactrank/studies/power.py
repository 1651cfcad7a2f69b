"""The power of one test under one alternative: the simplest case of a study."""

from typing import Any, Unpack

from .. import checks
from ..design.observations import Observations
from ..docstrings import public
from ..errors import warn
from ..procedures.registry import Procedure, find
from .designs import identity_of, levels, list_designs
from .judges import prepare_simulation, simulated_counts
from .runner import Study, StudyOptions, Task
from .scenarios import read_scenario, warn_of_broken_ties
from .trials import Contest
from .two_arms import TwoArmTest, arm_sizes, is_summed, risks_of

USUAL_SIMULATIONS = 10_000


def _summed(
    procedure: Procedure,
    study: Study,
    cells: list[Any],
    scenario: dict[str, Any],
    alphas: list[float],
) -> Any:
    test = TwoArmTest.of(procedure, study.options, study.settings)
    truths = risks_of(procedure, scenario)
    identity = {"test": procedure.name, "designs": cells, "alpha": alphas, "risks": truths}
    tasks = [
        Task(test.power_rows, (counts, alphas, truths), {"options": test.options})
        for counts in cells
    ]
    return study.run(identity, lambda: tasks)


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
    n_simulations: int = USUAL_SIMULATIONS,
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

    For `risk_difference`, `risk_ratio` and `fisher_exact` on two arms, it is summed over all
    tables. `probabilities` then has each arm's risk, or its shares of events and others.

    Returns
    -------
    pandas.DataFrame
        The power and its standard error, in a row for each design, effect and level.

    Examples
    --------
    >>> power("kruskal", [8, 8, 8], location=[0, 0, 1.5], rng=1)["power"].round(1).tolist()
    [0.8]
    """
    procedure, alphas = find(test, options), levels(alpha)
    n, study = checks.whole_number("n_simulations", n_simulations), Study("power", options)
    scenario = {
        "location": location,
        "scale": scale,
        "distribution": None
        if isinstance(distribution, str) and distribution == "normal"
        else distribution,
        "effect": effect,
        "correlation": correlation,
        "response_correlation": response_correlation,
        "probabilities": probabilities,
        "pilot": pilot,
    }
    if is_summed(procedure):
        if pairwise or n != USUAL_SIMULATIONS:
            warn("This power is summed, so n_simulations and pairwise have no effect.")
        return _summed(procedure, study, arm_sizes(designs), scenario, alphas)
    cells = [simulated_counts(procedure, design) for design in list_designs(procedure, designs)]
    alternatives, (multipliers, *_) = zip(
        *(read_scenario(procedure, counts, scenario) for counts in cells), strict=True
    )
    warn_of_broken_ties(alternatives[0], multipliers)

    def list_tasks() -> list[Task]:
        tasks, tested = [], study.options | {"pairwise": pairwise}
        for index, (counts, alternative) in enumerate(zip(cells, alternatives, strict=True)):
            settings, p = study.settings_for(index), alternative.n_responses
            simulation, shown = prepare_simulation(procedure, counts, p, tested, settings, alphas)
            seed = study.settings_for(index, 1).seed
            contest = Contest(Observations.of_design(counts), [simulation], alphas, n, seed)
            name = f"{procedure.name} pairwise" if len(simulation.kinds) > 1 else procedure.name
            for multiplier in multipliers:
                truth = alternative.times(multiplier)
                labels = {"test": name, **procedure.layout.design_columns(counts)}
                labels |= {**truth.columns(), "effect": multiplier}
                tasks.append(Task(contest.rows, (truth, [labels], False), {"options": shown}))
        return tasks

    return study.run(
        {
            **identity_of(procedure, cells[0]),
            "designs": cells,
            "alternative hypothesis": [alternative.identity() for alternative in alternatives],
            "alpha": alphas,
            "effect": multipliers,
            "n_simulations": n,
            "pairwise": pairwise,
        },
        list_tasks,
    )
