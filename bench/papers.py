"""Recomputes the papers' tables, and prints them as Markdown: python bench/papers.py [SECONDS]

A size is counted if that is estimated to take at most SECONDS on one thread, and sampled otherwise.
"""

import functools
import math
import sys

import numpy as np
import printed
from speed import header, row

import exactrank as er
from exactrank.null import planner
from exactrank.runtime import running

LEVELS = [0.05, 0.1]
COUNTING_SECONDS = float(sys.argv[1]) if sys.argv[1:] else 120
DRAWS, SIMULATIONS, PRINTED_TRIALS = 10**7, 100_000, 10_000
agreements = []


@functools.cache
def sizes(symbol, design):
    """At each level: our figure as text and as a number, and our number of trials."""
    test, options = printed.TESTS[symbol]
    null = er.null_distribution(test, [int(n) for n in design.split(",")], **options)
    with running() as run:
        plan = planner.exact_plans(null.model, run)[0]
        counts = plan.seconds <= COUNTING_SECONDS and run.fits(plan.memory)
    null = null if counts else null.using("monte_carlo", n_resamples=DRAWS, rng=1)
    found = null.sf(null.asymptotic.isf(LEVELS))
    return [(f"{p:.6f}", p, math.inf) if counts else (f"{p:.4f} s", p, DRAWS) for p in found]


def powers(symbol, design, location, scale, errors, column="power", **options):
    test, own = printed.TESTS[symbol]
    frame = er.power(
        test,
        design,
        location,
        scale,
        errors,
        LEVELS,
        method="asymptotic",
        n_simulations=SIMULATIONS,
        rng=1,
        **own,
        **options,
    )
    return [(f"{p:.3f}", p, SIMULATIONS) for p in frame[column]]


def cell(theirs, text, ours, trials):
    """Bold where the two differ by over three standard errors, after the paper's rounding."""
    error = math.sqrt(ours * (1 - ours) * (1 / PRINTED_TRIALS + 1 / trials))
    agreements.append(abs(theirs - ours) <= 3 * error + 0.0005)
    return f"{theirs:.3f} / {text}" if agreements[-1] else f"**{theirs:.3f} / {text}**"


def table(title, first_column, keys, rows, compute):
    print(f"\n### {title}")
    header(first_column, *(f"{symbol}, {alpha}" for symbol in rows for alpha in LEVELS))
    figures = {
        symbol: np.array(text.split(), float).reshape(len(keys), 2) / 1000
        for symbol, text in rows.items()
    }
    for index, key in enumerate(keys):
        row(
            key,
            *(
                cell(theirs, *ours)
                for symbol in rows
                for theirs, ours in zip(figures[symbol][index], compute(symbol, key), strict=True)
            ),
        )


def efficiencies():
    print("\n## Efficiency of the weighted contrasts\n\n### Preston and Ryan (1995), Table 1")
    tests, rivals = ["median_trend", "jonckheere"], [{"spacings": [1] * 6}, {}]
    header("sizes", *(f"{test}, e{number}" for test in tests for number in (1, 2)))
    truth = {"location": np.cumsum([0, *printed.SPACINGS]), "spacings": printed.SPACINGS}
    for design, figures in printed.EFFICIENCIES.items():
        sizes, cells = [int(n) for n in design.split(",")], []
        for test in tests:
            for theirs, rival in zip(figures, rivals, strict=True):
                ours = er.efficiency(test, (test, rival), sizes, **truth)
                cells.append(f"{theirs:.3f} / {ours:.3f}")
        row(design, *cells)


def main():
    print("## Sizes of the asymptotic tests")
    for title, designs, rows in printed.SIZES:
        table(title, "sizes", designs.split(), rows, sizes)
    print("\n## Power of the location-scale tests")
    for title, designs, errors, (location, scale), rows in printed.POWERS:
        table(
            f"{title}: {errors}, locations {location}, scales {scale}",
            "sizes",
            designs.split(),
            rows,
            functools.partial(powers, location=location, scale=scale, errors=errors),
        )
    print("\n## The Skillings–Mack tests")
    table(
        "Rublík (2011), power",
        "shifts",
        printed.SHIFTS,
        printed.BLOCK_POWERS,
        lambda symbol, key: powers(
            symbol, printed.CELLS, printed.SHIFTS[key], None, printed.ERRORS
        ),
    )
    table(
        "Rublík (2011), comparisons by rule (1.37)",
        "shifts",
        printed.SHIFTS,
        printed.COMPARISONS,
        lambda column, key: powers(
            "Q̃", printed.CELLS, printed.SHIFTS[key], None, printed.ERRORS, column, pairwise=True
        ),
    )
    print(f"\n{sum(agreements)} of the {len(agreements)} figures agree.")
    efficiencies()


if __name__ == "__main__":
    main()
