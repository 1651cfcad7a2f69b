"""The dense lattice engine for one column of integer scores in a one-way layout."""

import math

import numpy as np
from scipy.special import gammaln

from ..kernels import lattice
from ..model.design import equal_sets, previous_equal
from ..model.score_model import ScoreModel
from ..runtime import Runtime, ranges
from .cloud import BYTES_PER_OUTCOME, CloudLaw
from .law import Law, Model, Plan
from .moves import orbit_sizes

MAX_GROUPS = 16
MAX_STATES = 2_000_000
SECONDS_PER_READ = 1.5e-9
SECONDS_PER_ROW = 45e-9
SECONDS_PER_OUTCOME = 120e-9
TASK_CELLS = 400_000


def _ascending_counts(sizes: np.ndarray) -> np.ndarray | None:
    """Every ascending vector of counts within the ascending `sizes`, in lexicographic order."""
    states = np.arange(sizes[0] + 1)[:, None]
    for size in sizes[1:]:
        choices = size - states[:, -1] + 1
        if choices.sum() * len(sizes) > 3 * MAX_STATES:
            return None
        parent = np.repeat(np.arange(len(states)), choices)
        last = np.arange(len(parent)) - (np.cumsum(choices) - choices - states[:, -1])[parent]
        states = np.concatenate([states[parent], last[:, None]], axis=1)
    return states


def _find_sources(states: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The state that each one comes from through each group, or -1."""
    k = len(sizes)
    radix = np.append(np.cumprod(sizes[:0:-1] + 1)[::-1], 1)
    codes = states @ radix
    order = np.argsort(codes)
    opens = np.ones(states.shape, bool)
    opens[:, 1:] = states[:, 1:] != states[:, :-1]
    first_equal = np.maximum.accumulate(opens * np.arange(k), axis=1)
    found = np.searchsorted(codes, codes[:, None] - radix[first_equal], sorter=order)
    return np.where(states > 0, order[found], -1)


def plan(model: Model) -> Plan | None:
    if not isinstance(model, ScoreModel) or model.form.coefficients is not None:
        return None
    scores = model.scores
    n_blocks, k = scores.counts.shape
    if n_blocks > 1 or scores.values.shape[1] > 1 or k > MAX_GROUPS:
        return None
    by_size = np.argsort(scores.counts[0], kind="stable")
    sizes, values = scores.counts[0][by_size], np.sort(scores.values[:, 0])
    unit = int(np.gcd.reduce(values - values[0]))
    prefix = np.concatenate([[0], np.cumsum((values - values[0]) // unit)])
    if prefix[-1] >= 2**31 or (states := _ascending_counts(sizes)) is None:
        return None
    dealt = states.sum(1)
    order = np.argsort(dealt, kind="stable")
    states, dealt = states[order], dealt[order]
    layers = np.searchsorted(dealt, np.arange(len(values) + 2))
    boxed = states[:, :-1]
    extents = 1.0 + prefix[dealt][:, None] - prefix[dealt[:, None] - boxed] - prefix[boxed]
    cells, rows = extents.prod(1), extents[:, :-1].prod(1)
    layer_cells = np.add.reduceat(cells, layers[:-1])
    sets = equal_sets(previous_equal(sizes[None]))
    n_outcomes = cells[-1] * min(1, 1.5 / math.prod(math.factorial(len(s)) for s in sets))
    work = (cells * SECONDS_PER_READ + rows * SECONDS_PER_ROW) * k
    counting = work.sum()

    def build(run: Runtime) -> Law:
        run.expect(counting)
        sources = _find_sources(states, sizes)
        factors = np.ones(states.shape)
        if not model.countable:
            log_counts = (gammaln(dealt + 1) - gammaln(states + 1).sum(1)) / math.log(2)
            exponents = np.maximum(0, log_counts.astype(int) - 900)
            factors = np.ldexp(factors, exponents[sources] - exponents[:, None])
        ends = np.cumsum(cells.astype(np.int64))
        starts = ends - cells.astype(np.int64)
        starts -= starts[layers[dealt]]
        first_rows = np.concatenate([[0], np.cumsum(rows.astype(np.int64))])
        layer_rows, layer_work = first_rows[layers].tolist(), np.add.reduceat(work, layers[:-1])
        old, new = (np.empty(int(layer_cells[parity::2].max())) for parity in (0, 1))
        old[0] = 1

        def fill(first: int, stop: int) -> None:
            state = int(first_rows.searchsorted(first, "right")) - 1
            lattice.fill_rows(
                run.isa,
                states,
                sources,
                factors,
                starts,
                first_rows,
                prefix,
                old,
                new,
                state,
                first,
                stop,
            )

        for layer in range(1, len(values) + 1):
            first, stop = layer_rows[layer], layer_rows[layer + 1]
            step = (stop - first) * TASK_CELLS / (layer_cells[layer] + 20 * (stop - first))
            run.map(fill, ranges(first, stop, step), layer_work[layer])
            old, new = new, old
        new = np.empty(0)  # freed before the outcomes are listed
        arguments = sizes, prefix, old, int(rows[-1]), run.check
        masses = np.empty(lattice.list_points(*arguments))
        points = np.empty((len(masses), k), np.int32)
        lattice.list_points(*arguments, points, masses)
        old = new
        del arguments
        masses *= orbit_sizes([points], sets)
        return CloudLaw.of_sums(
            model, points[:, np.argsort(by_size), None], masses, unit, scores.counts.T * values[0]
        )

    buffers = 8 * (layer_cells[::2].max() + layer_cells[1::2].max())
    memory = buffers + n_outcomes * (8 * k + BYTES_PER_OUTCOME) + 120 * states.size
    return Plan(
        "lattice", counting + n_outcomes * SECONDS_PER_OUTCOME + 2e-5 * len(values), memory, build
    )
