"""How often the newer intervals cover, on seeded data: python bench/intervals.py [REPEATS].

It fails if an interval that should be exact falls three standard errors short of 95%.
"""

import math
import sys
import warnings

import numpy as np
from scipy.special import expit, ndtr

import exactrank as er
from exactrank.procedures.estimation import relative_effect

LEVEL = 0.95


def odds(rng, n, ratio, n_strata):
    bases = np.linspace(-1.5, 0.5, n_strata)
    hits = rng.binomial(n, expit(np.column_stack([bases + math.log(ratio), bases])))
    return er.mantel_haenszel(np.stack([hits, n - hits], -1), method="asymptotic"), ratio


def slope(rng, n, n_seasons, decimals):
    times = np.sort(rng.integers(2 * n, size=n * n_seasons))
    seasons = rng.permutation(len(times)) % n_seasons
    values = times / 2 + (3 * seasons + rng.standard_t(3, len(times))).round(decimals)
    return er.mann_kendall(values, times, seasons, method="asymptotic"), 0.5


def shift(rng, sizes, decimals):
    strata = [np.repeat(range(len(sizes)), own) for own in zip(*sizes, strict=True)]
    x, y = (
        (5 * own + (1 + own) * rng.exponential(size=len(own))).round(decimals) for own in strata
    )
    return er.mannwhitneyu(x + 2, y, strata=strata, method="asymptotic"), 2


def effect(rng, m, n, mean, sd):
    result = er.brunnermunzel(rng.normal(mean, sd, m), rng.normal(size=n), method="asymptotic")
    return result, ndtr(mean / math.hypot(sd, 1))


# A name, whether the interval is exact there, and the data.
STUDIES = [
    ("Odds ratio 4, one table of 12,12", True, odds, (12, 4, 1)),
    ("Odds ratio 0.3, four strata of 15,15", True, odds, (15, 0.3, 4)),
    ("Sen's slope, 12 values with repeated times", True, slope, (12, 1, 9)),
    ("Sen's slope, 4 seasons of 6, rounded", True, slope, (6, 4, 0)),
    ("Shift in strata 4,5 / 6,3 / 2,7", True, shift, ([(4, 5), (6, 3), (2, 7)], 9)),
    ("The same, rounded", True, shift, ([(4, 5), (6, 3), (2, 7)], 0)),
    ("Relative effect 0.5, 8,10, one distribution", True, effect, (8, 10, 0, 1)),
    ("Relative effect 0.5, 7,15, spreads 4 to 1", False, effect, (7, 15, 0, 4)),
    ("Relative effect 0.76, 10,10", False, effect, (10, 10, 1, 1)),
    ("Relative effect 0.92, 10,10", False, effect, (10, 10, 2, 1)),
    ("Relative effect 0.76, 40,40", False, effect, (40, 40, 1, 1)),
    ("Relative effect 0.92, 40,40", False, effect, (40, 40, 2, 1)),
]


def main() -> int:
    warnings.simplefilter("ignore", er.ExactRankWarning)
    relative_effect.DRAWS = (1999,)  # Fewer draws change no coverage, and save hours.
    repeats, n_short = int(sys.argv[1]) if sys.argv[1:] else 2000, 0
    for seed, (name, is_exact, draw, arguments) in enumerate(STUDIES):
        rng, n_covered = np.random.default_rng(seed), 0
        for _ in range(repeats):
            result, truth = draw(rng, *arguments)
            low, high = (0, math.inf) if result.estimate is None else result.confidence_interval()
            n_covered += low <= truth <= high
        print(f"{name}: {n_covered / repeats:.1%}", flush=True)
        n_short += is_exact and n_covered / repeats < LEVEL - 3 * math.sqrt(0.0475 / repeats)
    return int(n_short > 0)


if __name__ == "__main__":
    sys.exit(main())
