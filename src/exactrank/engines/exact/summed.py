"""The law of a sum over strata, from the law of each.

Laws on one lattice are convolved. Others are added atom by atom, and equal sums are merged.

Rounding. Products and sums of positive masses keep their digits.
"""

import functools
import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...design.cells import log_arrangements, n_arrangements
from ...statistics.base import Model
from ...statistics.paths.excursion import Excursion
from ...statistics.paths.pair_sums import PathSum
from ...statistics.summed import Summed
from ...statistics.tallied import Tallied
from ...statistics.tallies.path_model import PathModel, Rule
from ...system.runtime import Runtime
from .. import costs
from ..law import Law, Plan, bounded_exp, merge_atoms
from ..laws.integer_total import Dense, convolve, trimmed
from ..laws.outcomes import BYTES_PER_OUTCOME, OutcomeLaw
from .arrangements import log_distinct

MOST_KINDS = 2000
FEW_UNTIED = 100  # Up to here, the closed form below is quicker than planning an engine.
Atoms = tuple[np.ndarray, np.ndarray]


@functools.lru_cache(4096)
def _gaussian_binomial(n: int, k: int) -> np.ndarray:
    """Return the counts of Mann and Whitney's U for k untied values among n."""
    if k in (0, n):
        return np.ones(1)
    counts = np.zeros(k * (n - k) + 1)
    counts[: (k - 1) * (n - k) + 1] = _gaussian_binomial(n - 1, k - 1)
    counts[k:] += _gaussian_binomial(n - 1, k)
    return counts


@functools.lru_cache(256)
def _gaussian_multinomial(sizes: tuple[int, ...]) -> np.ndarray:
    """J is a sum of independent counts, of each group against the earlier ones."""
    if len(sizes) == 1:
        return np.ones(1)
    return np.convolve(_gaussian_multinomial(sizes[:-1]), _gaussian_binomial(sum(sizes), sizes[-1]))


def _untied_counts(part: PathModel) -> Atoms:
    """In ascending order, the sizes of different strata start alike, and share that work."""
    masses = _gaussian_multinomial(tuple(sorted(part.counts[0].tolist())))
    return part.of_totals(2 * np.arange(len(masses))), masses


class Piece(NamedTuple):
    seconds: float
    memory: float
    n_atoms: float
    atoms: Callable[[Runtime], Atoms]


def _step(part: Model) -> float:
    """Return the spacing of a linear statistic's lattice, or 0 for any other."""
    return abs(part.total_scale().scale) if isinstance(part, Tallied) and part.is_linear else 0.0


def _piece(part: Model, best: Callable[[Model], Plan | None]) -> Piece | None:
    n = int(part.counts.sum())
    is_untied = len(part.runs) == n <= FEW_UNTIED
    if is_untied and isinstance(part, PathModel) and part.rule == Rule.ALL_PAIRS:
        return Piece(n**3 * 2e-9, n**3 * 8.0, n * n / 2, lambda run: _untied_counts(part))
    if (plan := best(part)) is None:
        return None

    def atoms(run: Runtime) -> Atoms:
        values, pmf = plan.build(run).table(run)
        return values, np.rint(pmf * n_arrangements(part.counts)) if part.countable else pmf

    n_atoms = bounded_exp(log_distinct(part.counts, part.runs))
    seconds = plan.seconds * (1 if plan.engine == "path" else 3)  # Others must join their halves.
    if step := _step(part):
        n_atoms = min(n_atoms, 1 + 80 * part.sd / step)
    elif isinstance(part, Excursion):  # It lists its support by a count for each height.
        n_heights = part.top // part.divisor + 1
        n_atoms, seconds = min(n_atoms, n_heights), plan.seconds * n_heights / 2
    else:
        if isinstance(part, PathSum):
            n_atoms = min(n_atoms, float(part.n_keys(np.array([n]))[0]))
        seconds += n_atoms * costs.OUTCOME
    return Piece(seconds, plan.memory, n_atoms, atoms)


def _common_step(model: Summed) -> float | None:
    if not (steps := np.array(list(map(_step, model.live)))).all():
        return None
    multiples = steps / steps.min()
    return float(steps.min()) if np.allclose(multiples, multiples.round(), 1e-14, 0) else None


def _on_lattice(laws: list[tuple[Atoms, int]], step: float, whole: bool, run: Runtime) -> Atoms:
    places = [np.rint((values - values.min()) / step).astype(np.int64) for (values, _), _ in laws]
    unit = math.gcd(*(int(np.gcd.reduce(place)) for place in places))

    def add(a: Dense, b: Dense) -> Dense:
        return trimmed(Dense(a.start + b.start, convolve(a.masses, b.masses, run)), whole)

    terms, origin = [], 0.0
    for ((values, masses), repeats), place in zip(laws, places, strict=True):
        power = trimmed(Dense(0, np.bincount(place // unit, masses)), whole)
        origin += repeats * values.min()
        while repeats:
            terms += [power] * (repeats % 2)
            repeats //= 2
            power = add(power, power) if repeats else power
    total = functools.reduce(add, terms)
    atoms = np.flatnonzero(total.masses)
    return origin + step * unit * (total.start + atoms), total.masses[atoms]


def _atom_by_atom(laws: list[tuple[Atoms, int]], model: Summed, run: Runtime) -> Atoms:
    values, masses = np.zeros(1), np.ones(1)
    for (support, own_masses), repeats in laws:
        for _ in range(repeats):
            run.spend((n := len(values) * len(support)) * costs.OUTCOME, n * BYTES_PER_OUTCOME)
            weights = own_masses if model.countable else own_masses / own_masses.sum()
            sums = np.add.outer(values, support).ravel()
            products = np.outer(masses, weights).ravel()
            values, masses, _ = merge_atoms(sums, products, model)
    return values, masses


def plan(model: Summed, best: Callable[[Model], Plan | None]) -> Plan | None:
    """`best` plans one stratum."""
    repeats = Counter(model.live)  # Strata that are alike share one model.
    if model.is_ratio or len(repeats) > MOST_KINDS:
        return None
    pieces = {part: piece for part in repeats if (piece := _piece(part, best))}
    if len(pieces) < len(repeats):
        return None
    step, widths = _common_step(model), [pieces[part].n_atoms for part in model.live]
    n_atoms = bounded_exp(min(np.log(widths).sum(), log_arrangements(model.counts)))
    joining = n_atoms * costs.OUTCOME
    if step and (length := 1 + 80 * model.sd / step) < n_atoms:
        n_atoms, joining = length, length * min(sum(widths), length) * costs.VECTOR_ADD / 4
    else:
        step = None

    def build(run: Runtime) -> Law:
        laws = [(pieces[part].atoms(run), n) for part, n in repeats.items()]
        if step:
            values, masses = _on_lattice(laws, step, model.countable, run)
        else:
            values, masses = _atom_by_atom(laws, model, run)
        if model.countable:  # The strata that cannot vary have arrangements too.
            masses = masses * (n_arrangements(model.counts) / masses.sum())
        return OutcomeLaw(model, model.of_totals(values), masses)

    seconds = joining + sum(piece.seconds for piece in pieces.values()) + costs.CALL
    memory = n_atoms * BYTES_PER_OUTCOME + max(piece.memory for piece in pieces.values())
    return Plan("strata", seconds, memory, build)
