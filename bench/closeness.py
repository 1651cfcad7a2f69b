"""Crossed sampling against plain draws and R, as the time to reach one error. See speed.py."""

import math
import time

import numpy as np
import peers
import printed
from jobs import qn
from measuring import header, row, verdict

import exactrank as er

Z = 2.5758  # for 99%
DESIGNS = {
    "Lepage's T, 4 × 25": ("lepage", [25] * 4, {}),
    "T_SQ, 12,20,40": ("lepage", [12, 20, 40], {"scores": "mood"}),
    "T_Φ, 3 × 12": ("lepage", [12] * 3, {"scores": "klotz"}),
    "Kruskal-Wallis, 7 × 9, four points": ("kruskal", [9] * 7, {"ties": [9, 21, 22, 11]}),
    "Kruskal-Wallis, 4 × 300, 60% zeros": ("kruskal", [300] * 4, {"ties": [720] + [1] * 480}),
    "Savage, 6 × 15": ("savage", [15] * 6, {}),
    "Friedman, 8 × 40": ("friedman", er.complete_blocks(8, 40), {}),
}
R_DRAWS = "distribution = approximate(nresample = 1e6)"
RIVALS = [
    ("Kruskal-Wallis, 3 × 10", "kruskal", (3, 10), "kSamples", qn("KW", "simulated", 1e6), 1500),
    (
        "Lepage's T, 3 × 10",
        "lepage",
        (3, 10),
        "coin",
        'pvalue(independence_test(y ~ g, d, teststat = "quadratic", ytrafo = function(x) '
        f"trafo(x, numeric_trafo = function(y) cbind(rank_trafo(y), ansari_trafo(y))), {R_DRAWS}))",
        None,
    ),
    (
        "Friedman, 5 × 20",
        "friedman",
        (5, 20),
        "coin",
        f"pvalue(friedman_test(y ~ g | b, d, {R_DRAWS}))",
        None,
    ),
]


def cost(test, design, **options):
    """Return the variance of the tail at the asymptotic 5% point, times the processor's time."""
    start = time.process_time()
    null = er.null_distribution(test, design, workers=1, **options)
    low, high = null.tail(null.asymptotic.isf(0.05)).interval
    return ((high - low) / 2 / Z) ** 2 * (time.process_time() - start), (low + high) / 2


def gains(wanted):
    header("time to one error", "plain draws over crossed", "target")
    ratios = []
    for name, (test, design, options) in DESIGNS.items():
        if wanted(name):
            plain, p = cost(test, design, method="monte_carlo", n_resamples=4 * 10**6, **options)
            crossed, same = cost(test, design, method="crossed", precision=3e-4, **options)
            assert abs(p - same) < 5e-4, name
            ratios.append(plain / crossed)
            row(name, f"{ratios[-1]:.0f}×", f"20×{verdict(name, ratios[-1] >= 20)}")
    if ratios:
        mean = math.exp(np.log(ratios).mean())
        row("Geometric mean", f"{mean:.0f}×", f"100×{verdict('mean gain', mean >= 100)}")


def rivals(wanted):
    header("time to one error", "peer", "its time over ours", "target")
    for name, test, (k, n), peer, call, target in RIVALS:
        if wanted(name) and peers.has_r():
            seconds, _ = peers.time_r(call, np.random.default_rng().normal(size=(k, n)), 3)
            design = er.complete_blocks(k, n) if test == "friedman" else [n] * k
            # The peer has its best of three runs in one process, and we have our median.
            ours, p = sorted(
                cost(test, design, method="crossed", precision=3e-4) for _ in range(3)
            )[1]
            ratio = p * (1 - p) / 10**6 * seconds / ours
            limit = f"{target:,}×{verdict(name, ratio >= target)}" if target else ""
            row(name, peer, f"{ratio:,.0f}×", limit)


def sampled_sizes(symbol, design):
    """Return a paper's true sizes at 5% and 10%, each as close as a billion draws would give."""
    test, options = printed.TESTS[symbol]
    sizes, precision = [int(n) for n in design.split(",")], Z * math.sqrt(0.9 / 0.1 / 10**9)
    null = er.null_distribution(
        test, sizes, **options, method="crossed", precision=precision, rng=1, workers=1
    )
    return null.tails(null.asymptotic.isf([0.05, 0.1]).tolist())


def paper_sizes(wanted):
    if not wanted(name := "The papers' sampled sizes"):
        return
    start = time.process_time()
    tails = [
        tail
        for symbol, designs in printed.SAMPLED.items()
        for design in designs
        for tail in sampled_sizes(symbol, design)
    ]
    seconds = time.process_time() - start
    widest = max((x.high - x.low) / 2 / Z / math.sqrt(x.low * (1 - x.low) / 10**9) for x in tails)
    header("job", "sizes", "time", "widest range, over that of a billion draws", "target")
    limit = f"120 s, 1{verdict(name, seconds <= 120 and widest <= 1)}"
    row(name, len(tails), f"{seconds:.0f} s", f"{widest:.2f}", limit)


def made_up(rng):
    """Return groups such as public data have: unequal, skewed, and rounded or on a short scale."""
    k, n = rng.integers(2, 11), np.exp(rng.uniform(2, 5.5))
    shifts, step = rng.normal(size=k) * rng.choice([0, 0.1, 0.4]), rng.choice([1e-6, 0.1, 1])
    sizes = np.maximum(2, rng.poisson(n * rng.dirichlet(np.full(k, 3)) * k))
    return [np.rint(rng.lognormal(x, 0.6, m) / step) for x, m in zip(shifts, sizes, strict=True)]


def closeness(wanted):
    header("default call on 40 made-up data sets", "close", "time", "target")
    for test in filter(wanted, ["kruskal", "lepage", "van_der_waerden"]):
        rng, start = np.random.default_rng(0), time.perf_counter()
        results = [getattr(er, test)(*made_up(rng), rng=1) for _ in range(40)]
        share = np.mean([np.ptp(x.pvalue_interval) <= 2e-3 * max(x.pvalue, 0.01) for x in results])
        limit = f"97%{verdict(test, share >= 0.97)}"
        row(test, f"{share:.0%}", f"{time.perf_counter() - start:.0f} s", limit)
