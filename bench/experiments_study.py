"""Simulates the sizes of two approximate tests: python bench/experiments_study.py [N DATA SETS]

It fails if block_length="auto" rejects more than 8% of series without a trend.
"""

import itertools
import sys
import warnings

import numpy as np
from measuring import finish, header, row, verdict
from scipy import signal

import exactrank as er
from exactrank.inference.settings import Settings
from exactrank.procedures.factorial.effects import effect_of
from exactrank.procedures.factorial.experiment import Experiment

N_SETS, LEVEL, HIGHEST = int(sys.argv[1]) if sys.argv[1:] else 2000, 0.05, 0.08
DRAWS = {"method": "monte_carlo", "n_resamples": 399, "workers": 1}
CELLS = {
    "2 × 2, cells of 4": [[4, 4], [4, 4]],
    "2 × 2, cells of 10": [[10, 10], [10, 10]],
    "2 × 3, cells of 4 to 10": [[4, 5, 6], [8, 9, 10]],
}
ERRORS = {"normal": "standard_normal", "exponential": "standard_exponential"}
# They run from the first cell to the last, which in unequal cells is from the smallest.
SPREADS = {"equal": (1, 1), "1 to 3": (1, 3), "3 to 1": (3, 1)}


def interaction_size(sizes, errors, spreads):
    """It runs the interaction's test alone, which takes a tenth of the time of the whole table."""
    cells = np.repeat([*np.ndindex(np.shape(sizes))], np.ravel(sizes), 0)
    codes = dict(zip("AB", cells.T, strict=True))
    levels = {name: np.unique(column).tolist() for name, column in codes.items()}
    rng, rejected = np.random.default_rng(1), 0
    scale = np.linspace(*spreads, np.size(sizes)).repeat(np.ravel(sizes))
    for _ in range(N_SETS):
        noise = getattr(rng, errors)(len(cells)) - (errors == "standard_exponential")
        values = 5 * cells.sum(1) + scale * noise  # The main effects are strong.
        experiment = Experiment("y", levels, None, codes, values[:, None], 1, ())
        settings = Settings.check(rng=rng, **DRAWS)
        rejected += effect_of(experiment, ("A", "B"), settings).pvalue <= LEVEL
    return rejected / N_SETS


def trend_size(correlation, block_length):
    rng = np.random.default_rng(1)
    values = signal.lfilter([1], [1, -correlation], rng.normal(size=(N_SETS, 170)))[:, 50:]
    pvalues = [
        er.mann_kendall(x, block_length=block_length, rng=rng, **DRAWS).pvalue for x in values
    ]
    return np.mean(np.array(pvalues) <= LEVEL)


if __name__ == "__main__":
    warnings.simplefilter("ignore", er.ExactRankWarning)
    header("correlation in 120 values", "plain", "stretches of 10", "auto")
    for correlation in (0, 0.25, 0.5):
        plain, ten, auto = (trend_size(correlation, length) for length in (None, 10, "auto"))
        row(
            correlation,
            f"{plain:.1%}",
            f"{ten:.1%}",
            f"{auto:.1%}{verdict('auto', auto <= HIGHEST)}",
        )
    header("interaction", "errors", *(f"spreads {name}" for name in SPREADS))
    for (name, sizes), (kind, errors) in itertools.product(CELLS.items(), ERRORS.items()):
        row(name, kind, *(f"{interaction_size(sizes, errors, x):.1%}" for x in SPREADS.values()))
    finish()
