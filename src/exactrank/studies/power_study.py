"""Several tests, on several designs, under several scenarios, in one table."""

import itertools
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from .. import checks
from ..design.observations import Observations
from ..docstrings import public
from ..errors import warn
from ..inference.settings import MethodOptions
from ..procedures.options import SETTINGS, split
from ..procedures.registry import Procedure, find
from .alternatives import Alternative
from .competitor import Competitor
from .designs import identity_of, levels, list_designs
from .entrants import Entrant, list_entrants
from .judges import prepare_simulation, simulated_counts
from .runner import Study, Task
from .scenarios import Generated, read_scenario, warn_of_broken_ties
from .trials import Batch, Contest, Judge, Record

Scenarios = dict[str, tuple[Alternative, list[float]]]


class PowerStudyOptions(MethodOptions, total=False):
    executor: Any
    checkpoint: Any


def _leading(entrants: list[Entrant]) -> Procedure:
    """Return the test that says what the designs mean: one of pairs, or else one of blocks."""
    ours = [entrant.test for entrant in entrants if isinstance(entrant.test, Procedure)]
    kinds = {procedure.layout.has_groups for procedure in ours}
    if len(kinds) > 1:
        raise ValueError("tests of association and tests of groups need studies of their own")
    return max(
        ours or [find("kruskal")], key=lambda test: (test.layout.is_paired, test.needs.blocked)
    )


def _named_scenarios(scenarios: Any, size_adjusted_by: Any) -> dict[str, Any]:
    if not isinstance(scenarios, Mapping) or not scenarios:
        raise ValueError(
            "scenarios must be a dict by name, such as {'null': {}, 'shift': {'location': [0, 1]}}"
        )
    named = {str(name): scenario for name, scenario in scenarios.items()}
    if len(named) < len(scenarios):
        raise ValueError("two scenarios have one name")
    if size_adjusted_by is not None:
        checks.one_of("size_adjusted_by", str(size_adjusted_by), named)
    return named


def _read_scenarios(procedure: Procedure, counts: np.ndarray, named: dict[str, Any]) -> Scenarios:
    scenarios = {}
    for name, given in named.items():
        try:
            scenarios[name] = read_scenario(procedure, counts, given)
        except ValueError as error:
            raise ValueError(f"in the scenario {name!r}, {error}") from error
    return scenarios


def _null_scenario(scenarios: Scenarios, name: str) -> Alternative:
    alternative, multipliers = scenarios[name]
    if len(multipliers) > 1:
        raise ValueError(
            f"size_adjusted_by needs a scenario with one effect, and {name!r} has more"
        )
    if any(other.n_responses != alternative.n_responses for other, _ in scenarios.values()):
        raise ValueError("size_adjusted_by needs the same number of responses in every scenario")
    null = alternative.times(multipliers[0])
    if not isinstance(null, Generated) and np.ptp(null.location, axis=0).any():
        warn(
            f"Sizes are adjusted under {name!r}, whose groups differ. It may be no null hypothesis."
        )
    return null


def _judge(
    entrant: Entrant, study: Study, counts: np.ndarray, n_responses: int, alphas: list[float]
) -> tuple[Judge, str]:
    """Return the entrant's judge, and the text of its options."""
    if not isinstance(entrant.test, Procedure):
        shown = " ".join(f"{name}={value!s:.30}" for name, value in entrant.options.items())
        return Competitor(entrant.test, entrant.options, alphas), shown
    settings, options = split(entrant.options, SETTINGS)
    simulated_counts(entrant.test, counts)
    return prepare_simulation(
        entrant.test, counts, n_responses, options, study.settings_for(0, **settings), alphas
    )


def _identity(entrant: Entrant, counts: np.ndarray, scenarios: Scenarios) -> list[Any]:
    """A competitor is known by its p-values on a few data sets, unless it draws at random."""
    if isinstance(entrant.test, Procedure):
        return [entrant.name, identity_of(entrant.test, counts), entrant.options]
    design, (alternative, _) = Observations.of_design(counts), next(iter(scenarios.values()))
    values = alternative.simulate(3, design.groups, design.blocks, rng := np.random.default_rng(0))
    competitor = Competitor(entrant.test, entrant.options, [])
    first, again = (
        competitor.pvalues(Batch(values, design, alternative), Record(rng)) for _ in "ab"
    )
    return [entrant.name, first.round(8) if np.array_equal(first, again, True) else "random"]


def _warn_of_failures(frame: Any) -> None:
    cells = frame[frame["n_failed"] > 0].drop_duplicates(["test", "design", "scenario", "effect"])
    for name, rows in cells.groupby("test", sort=False):
        warn(
            f"{name} gave no p-value for {rows['n_failed'].sum():,} data sets, which count as not "
            f"rejected. The column n_failed has each cell's. The first: {rows['failure'].iloc[0]}"
        )


@public
def power_study(
    tests: Any,
    designs: Any,
    scenarios: Mapping[str, Any],
    alpha: Any = 0.05,
    n_simulations: int = 10_000,
    size_adjusted_by: str | None = None,
    **options: Unpack[PowerStudyOptions],
) -> Any:
    """Simulate the power of several tests on the same data sets.

    A cell's data depend only on the seed, the design and the scenario, so adding a test, a design
    or a scenario changes no other power. `method` and its settings are defaults for our own tests.

    Parameters
    ----------
    tests : list or dict
        By name, if a dict. Each is a test of ours, a function of the samples that returns a p-value
        or an object with `pvalue`, or a pair of either and its keywords. A function that has the
        keyword `axis` gets many data sets at once.
    scenarios : dict
        By name. Each is a dict of `power`'s keywords for the alternative, where `distributions` may
        give one for each group, and an empty dict is the null hypothesis. Or it is a function of
        `(rng, design)` that returns a sample for each group. It gets the groups' sizes, the number
        of pairs, or the cells of the blocks, and may return an array of blocks × treatments.
    size_adjusted_by : str, optional
        The name of a null scenario. Each test then rejects up to the greatest p-value that keeps
        the level there, its `pvalue_threshold`. The standard errors allow for the error of that.

    Returns
    -------
    pandas.DataFrame
        It has a row for each test, design, scenario and level, with `power`, `standard_error`, and
        the paired `difference` from the first test with its `difference_error`. `n_failed` counts
        the data sets on which a function raised or gave no p-value. They count as not rejected.

    Examples
    --------
    >>> from scipy.stats import f_oneway
    >>> shift = {"location": [0, 0, 2], "distribution": "cauchy"}
    >>> table = power_study(["kruskal", f_oneway], [10, 10, 10], {"shift": shift}, rng=1)
    >>> table["power"].round(1).tolist()
    [0.5, 0.1]
    """
    entrants, alphas = list_entrants(tests), levels(alpha)
    n, study = checks.whole_number("n_simulations", n_simulations), Study("power study", options)
    if study.options or "paired" in options:
        name = next(iter(study.options), "paired")
        raise ValueError(
            f"power_study has no keyword {name!r}. A test's own keywords go beside it, as in "
            "('lepage', {'scores': 'mood'}), and those of an alternative go in its scenario"
        )
    if not any(isinstance(entrant.test, Procedure) for entrant in entrants):
        for name in options.keys() & {"method", "n_resamples", "precision", "bound_width"}:
            warn(f"{name} has no effect on a study of competitors alone.")
    leading, named = _leading(entrants), _named_scenarios(scenarios, size_adjusted_by)
    cells = [simulated_counts(leading, design) for design in list_designs(leading, designs)]
    read = [_read_scenarios(leading, counts, named) for counts in cells]
    for alternative, multipliers in read[0].values():
        warn_of_broken_ties(alternative, multipliers)
    adjusting = None if size_adjusted_by is None else str(size_adjusted_by)
    nulls = [None if adjusting is None else _null_scenario(each, adjusting) for each in read]

    def tasks_of(counts: np.ndarray, each: Scenarios, null: Alternative | None) -> list[Task]:
        contests, tasks = {}, []
        for p in {alternative.n_responses for alternative, _ in each.values()}:
            judges, shown = zip(
                *(_judge(e, study, counts, p, alphas) for e in entrants), strict=True
            )
            if null is not None and any(len(judge.kinds) > 1 for judge in judges):
                raise ValueError("size_adjusted_by is for overall tests, and not for pairwise ones")
            design, seed = Observations.of_design(counts), study.settings_for(0, 1).seed
            contests[p] = Contest(design, list(judges), alphas, n, seed, null)
        for name, (alternative, multipliers) in each.items():
            for effect in multipliers:
                truth = (
                    null if null is not None and name == adjusting else alternative.times(effect)
                )
                labels = [
                    {"test": entrant.name, "options": text, **leading.layout.design_columns(counts)}
                    | {"scenario": name, **truth.columns(), "effect": effect}
                    for entrant, text in zip(entrants, shown, strict=True)
                ]
                ending: dict[str, Any] = {"seed": study.settings.seed}
                ending |= {} if adjusting is None else {"size_adjusted_by": adjusting}
                tasks.append(
                    Task(contests[alternative.n_responses].rows, (truth, labels, True), ending)
                )
        return tasks

    identity = {
        "designs": cells,
        "alpha": alphas,
        "n_simulations": n,
        "size_adjusted_by": adjusting,
    }
    if study.checkpoint is not None:
        identity["tests"] = [_identity(entrant, cells[0], read[0]) for entrant in entrants]
        identity["scenarios"] = [
            [name, alternative.identity(), multipliers]
            for each in read
            for name, (alternative, multipliers) in each.items()
        ]
    frame = study.run(identity, lambda: [*itertools.chain(*map(tasks_of, cells, read, nulls))])
    _warn_of_failures(frame)
    places = {entrant.name: place for place, entrant in enumerate(entrants)}
    return frame.sort_values(
        "test", key=lambda names: names.map(places), kind="stable", ignore_index=True
    )
