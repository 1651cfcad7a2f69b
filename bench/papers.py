"""Recomputes the papers' tables, as Markdown: python bench/papers.py [sizes] [powers] [others]

The counts among the sizes take most of the time, and up to 8 GB.
"""

import contextlib
import functools
import math
import sys

import numpy as np
import printed
from closeness import sampled_sizes
from measuring import header, row

import exactrank as er
from exactrank.engines import planner
from exactrank.system.runtime import running

LEVELS = [0.05, 0.1]
MEMORY, SIMULATIONS, PRINTED_TRIALS = 8 * 10**9, 100_000, 10_000
LONGEST_COUNT = 72_000  # estimated seconds, which run high for these designs
agreements = []


@functools.cache
def sizes(symbol, design):
    """At each level: our figure as text and as a number, and our number of trials."""
    if design in printed.SAMPLED.get(symbol, ()):
        tails = sampled_sizes(symbol, design)
        return [(f"{tail.at_least:.5f} s", tail.at_least, math.inf) for tail in tails]
    test, options = printed.TESTS[symbol]
    null = er.null_distribution(test, [int(n) for n in design.split(",")], **options)
    with running(max_memory=MEMORY) as run:
        for plan in planner.exact_plans(null.model, run):
            if plan.seconds <= LONGEST_COUNT and plan.memory <= 20 * MEMORY:
                run.allow(3600)
                with contextlib.suppress(er.TooLargeError):
                    tails = plan.build(run).tails(null.asymptotic.isf(LEVELS).tolist(), run)
                    return [(f"{one.at_least:.6f}", one.at_least, math.inf) for one in tails]
    raise SystemExit(f"{symbol} at {design} could not be counted")


@functools.cache
def study(symbols, designs, scenarios):
    """Return the power table of one paper from one call, indexed by its cells."""
    named = {
        str(scenario): dict(zip(("location", "scale", "distribution"), scenario, strict=True))
        for scenario in scenarios
    }
    tests = {symbol: printed.TESTS[symbol] for symbol in symbols}
    table = er.power_study(tests, designs, named, LEVELS, SIMULATIONS, method="asymptotic", rng=1)
    return table.set_index(["scenario", "test", "design"])["power"].sort_index(kind="stable")


def scenario_of(location, scale, errors):
    return tuple(location), tuple(scale), errors


def powers(paper, scenario, symbol, design):
    tables = [table for table in printed.POWERS if table[0].startswith(paper)]
    scenarios = tuple(scenario_of(*table[3], table[2]) for table in tables)
    found = study(tuple(tables[0][4]), tuple(tables[0][1].split()), scenarios)
    return [(f"{p:.3f}", p, SIMULATIONS) for p in found[str(scenario), symbol, design]]


def block_powers(symbol, shifts, column="power", **options):
    test, own = printed.TESTS[symbol]
    truth = printed.SHIFTS[shifts], None, printed.ERRORS
    options |= {"method": "asymptotic", "n_simulations": SIMULATIONS, "rng": 1}
    frame = er.power(test, printed.CELLS, *truth, LEVELS, **own, **options)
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


def true_sizes():
    print("## Sizes of the asymptotic tests")
    for title, designs, rows in printed.SIZES:
        table(title, "sizes", designs.split(), rows, sizes)


def location_scale_powers():
    print("\n## Power of the location-scale tests")
    for title, designs, errors, (location, scale), rows in printed.POWERS:
        table(
            f"{title}: {errors}, locations {location}, scales {scale}",
            "sizes",
            designs.split(),
            rows,
            functools.partial(
                powers, title.partition(",")[0], scenario_of(location, scale, errors)
            ),
        )


def others():
    print("\n## The Skillings–Mack tests")
    table("Rublík (2011), power", "shifts", printed.SHIFTS, printed.BLOCK_POWERS, block_powers)
    table(
        "Rublík (2011), comparisons by rule (1.37)",
        "shifts",
        printed.SHIFTS,
        printed.COMPARISONS,
        lambda column, shifts: block_powers("Q̃", shifts, column, pairwise=True),
    )
    efficiencies()
    location_scale_efficiencies()


if __name__ == "__main__":
    parts = {"sizes": true_sizes, "powers": location_scale_powers, "others": others}
    for name in sys.argv[1:] or parts:
        parts[name]()
    print(f"\n{sum(agreements)} of the {len(agreements)} figures agree.")
