"""Spectral ranges against exact counts: python bench/spectral_study.py [default | cramped]

The designs are random and seeded. On designs small enough to count, the method can often afford
every frequency, so the cramped arm limits its memory and forces it to leave some out.

Fails if a counted value lies outside a stated range.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import exactrank as er
from exactrank.engines import planner
from exactrank.engines.spectral import window
from exactrank.engines.spectral.characteristic import Spectrum, check_applies
from exactrank.procedures.posthoc.pairwise import maximum_law
from exactrank.system.runtime import running

TIES = ["untied", "one tie", "some ties", "heavy ties"]
ARMS = {"default": range(360), "cramped": range(640, 1040)}
LEVELS = [0.6, 0.05, 1e-3, 1e-7, 1e-13]  # asymptotic tails at which to compare
COUNTING_SECONDS = 1.0


def tie_runs(rng, n, ties):
    if ties == "untied":
        return [1] * n
    if ties == "one tie":
        return rng.permutation([2] + [1] * (n - 2)).tolist()
    values = rng.integers(n if ties == "some ties" else rng.integers(2, 7), size=n)
    return np.unique(values, return_counts=True)[1].tolist()


def random_null(rng, ties):
    """A design of random kind and size, with its exact null law."""
    options = {"workers": 1}
    if blocked := rng.random() < 0.4:
        k = rng.integers(2, 6)
        n = rng.integers(4, {2: 400, 3: 150, 4: 40, 5: 14}[k])
        test, design = "friedman", er.complete_blocks(k, n)
        if rng.random() < 0.4:
            test, options["weighting"] = "skillings_mack", "none"
            design = np.vstack([design[:1], rng.integers(0, 3, (n // 2, k))])
            design = design[design.sum(1) > 1]
        runs = [
            tie_runs(rng, size, "untied" if ties == "one tie" and block else ties)
            for block, size in enumerate(design.sum(1))
        ]
    else:
        k = rng.integers(2, 5)
        test = rng.choice(["kruskal", "kruskal", "ansari", "brown_mood", "mood"])
        top = {2: 120, 3: 24, 4: 9}[k] * (3 if test == "brown_mood" else 1)
        design = rng.integers(2, top, 1 if rng.random() < 0.4 else k) * np.ones(k, int)
        runs = tie_runs(rng, design.sum(), ties)
        if k == 2:
            options["alternative"] = rng.choice(["two-sided", "less", "greater"])
    null = er.null_distribution(test, design, runs, **options)
    return maximum_law(null, not blocked) if rng.random() < 0.25 else null


def cramped_memory(null):
    """Twice what the central peak alone needs."""
    try:
        check_applies(null.model)
        spectrum = Spectrum(null.model.informative(), null.critical_value_asymptotic(1e-4))
    except er.DeclinedError:
        return None
    return int(window.cost(spectrum, 2 ** (1 / spectrum.d) * window.central_width(spectrum)).memory)


def compare(seed, cramped=False):
    """A row for each comparison on this seed's design."""
    rng, ties = np.random.default_rng(seed), TIES[seed % len(TIES)]
    with running() as run:
        while True:
            exact = random_null(rng, ties)
            plans = planner.exact_plans(exact.model, run)
            if exact.model.sd and plans and plans[0].seconds < COUNTING_SECONDS:
                break
    spectral, rows = (
        exact.using("spectral", max_memory=cramped_memory(exact) if cramped else None),
        [],
    )
    # One threshold is attainable, so that its atom must be counted.
    for t in [exact.rvs(rng=seed), *map(exact.critical_value_asymptotic, LEVELS)]:
        try:
            tail = spectral.tail(t)
        except er.DeclinedError:
            break
        true, (low, high) = exact.pvalue(t), tail.interval
        rows.append(
            {
                "seed": seed,
                "ties": ties,
                "proven": tail.error_kind == "proven",
                "outside": not low <= true <= high or tail.at_least <= 0 < true,
                "width": high - low,
                "used": 0
                if tail.is_upper_bound or low == high
                else abs(tail.at_least - true) / max(high - tail.at_least, tail.at_least - low),
            }
        )
    return rows


def study(arm):
    seeds = ARMS[arm]
    with ProcessPoolExecutor() as pool:
        found = pool.map(compare, seeds, [arm == "cramped"] * len(seeds))
        frame = pd.DataFrame([row for rows in found for row in rows])
    summary = frame.groupby(["ties", "proven"]).agg(
        tails=("seed", "size"),
        outside=("outside", "sum"),
        median_width=("width", "median"),
        most_of_range_used=("used", "max"),
    )
    print(er.format_table(summary.reset_index(), "markdown"))
    print(f"{arm}: {frame['seed'].nunique()} of {len(seeds)} designs ran; the rest were declined.")
    return sorted(set(frame["seed"][frame["outside"]]))


if __name__ == "__main__":
    warnings.simplefilter("ignore", er.ExactRankWarning)
    if failures := [seed for arm in sys.argv[1:] or ARMS for seed in study(arm)]:
        sys.exit(f"outside the range: seeds {failures}")
