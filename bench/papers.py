"""Recomputes the papers' tables, as Markdown: python bench/papers.py [SECONDS [DRAWS]]

A size is counted if that takes 8 GB and at most SECONDS on one thread, an hour by default. The rest
get DRAWS each, a billion by default. The whole run takes about 40 minutes of one core.
"""

import contextlib
import functools
import math
import sys

import numpy as np
import printed
from measuring import header, row

import exactrank as er
from exactrank.engines import planner
from exactrank.engines.sampling.monte_carlo import Draws
from exactrank.system.runtime import running

LEVELS = [0.05, 0.1]
COUNTING_SECONDS, MEMORY = float(sys.argv[1]) if sys.argv[1:] else 3600, 8 * 10**9
DRAWS, SIMULATIONS, PRINTED_TRIALS = int(sys.argv[2]) if sys.argv[2:] else 10**9, 100_000, 10_000
DOUBT = 20  # a count is tried, and stopped at the limits, unless its estimate is this far past them
agreements = []


@functools.cache
def sizes(symbol, design):
    """At each level: our figure as text and as a number, and our number of trials."""
    test, options = printed.TESTS[symbol]
    null = er.null_distribution(test, [int(n) for n in design.split(",")], **options)
    points = null.asymptotic.isf(LEVELS).tolist()
    with running(max_memory=MEMORY) as run:
        for plan in planner.exact_plans(null.model, run):
            if plan.seconds <= DOUBT * COUNTING_SECONDS and plan.memory <= DOUBT * MEMORY:
                run.allow(COUNTING_SECONDS)
                with contextlib.suppress(er.TooLargeError):
                    tails = plan.build(run).tails(points, run)
                    return [(f"{one.at_least:.6f}", one.at_least, math.inf) for one in tails]
    with running() as run:  # one pass serves both levels
        hits = Draws(null.model, 1).draw(DRAWS, run, (points[1], points[0]))
    return [(f"{n / DRAWS:.5f} s", n / DRAWS, DRAWS) for n in hits[::-1]]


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
    print("\n## Asymptotic efficiencies\n\n### Preston and Ryan (1995), Table 1")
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


def location_scale_efficiencies():
    """Each lies between those for a pure shift and for a pure change of scale."""
    print("\n### Rublík (2007), the table of efficiencies")
    pairs = {"T_Φ to T": ("klotz", "ansari"), "T_Φ to T_SQ": ("klotz", "mood")}
    pairs["T_SQ to T"] = "mood", "ansari"
    header("errors", *pairs)
    for errors, figures in printed.LOCATION_SCALE_EFFICIENCIES.items():
        cells = []
        for names, theirs in zip(pairs.values(), figures, strict=True):
            tests = [("lepage", {"scores": name}) for name in names]
            low, high = sorted(
                er.efficiency(*tests, distribution=errors, **{change: [1, 2, 3]})
                for change in ("location", "scale")
            )
            cells.append(f"{theirs} / {low:.3f}–{high:.3f}")
        row(errors, *cells)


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
    location_scale_efficiencies()


if __name__ == "__main__":
    main()
