"""Table 3 of Rublík (2007) on one thread: one call, separate calls, and its author's own loop."""

import numpy as np
import printed
from measuring import header, row, timed, verdict
from scipy import stats

import exactrank as er

LEVELS, TRIALS, TARGET = [0.05, 0.1], 10_000, 150
LOOP_TRIALS = 200  # The loop runs so many in each cell, and its time is scaled up.
DESIGNS = [[int(n) for n in design.split(",")] for design in printed.SIX.split()]
TESTS = {symbol: printed.TESTS[symbol] for symbol in ("T", "T_Φ", "T_SQ")}
SCENARIOS = {
    f"{errors} {scale}": {"distribution": errors, "location": location, "scale": scale}
    for title, _, errors, (location, scale), _ in printed.POWERS
    if title == "Rublík (2007), Table 3"
}
SETTINGS = {"method": "asymptotic", "rng": 1, "workers": 1, "n_simulations": TRIALS}


def one_call():
    return er.power_study(TESTS, DESIGNS, SCENARIOS, LEVELS, **SETTINGS)


def separate_calls():
    for test, options in TESTS.values():
        for scenario in SCENARIOS.values():
            er.power(test, DESIGNS, alpha=LEVELS, **scenario, **options, **SETTINGS)


def chi_square(scores, groups, sizes):
    centred = scores - scores.mean()
    return (np.bincount(groups, centred) ** 2 / sizes).sum() / centred.var(ddof=1)


def pvalues(samples):
    """Those of T, T_Φ and T_SQ for one data set."""
    sizes = np.array([len(sample) for sample in samples])
    ranks, groups = stats.rankdata(np.concatenate(samples)), np.repeat(range(len(sizes)), sizes)
    n, normal = len(ranks), stats.norm.ppf(ranks / (len(ranks) + 1))
    pairs = [
        (ranks, np.minimum(ranks, n + 1 - ranks)),
        (normal, normal**2),
        (ranks, (ranks - (n + 1) / 2) ** 2),
    ]
    return [
        stats.chi2.sf(sum(chi_square(s, groups, sizes) for s in pair), 2 * (len(sizes) - 1))
        for pair in pairs
    ]


def loop():
    rng, powers = np.random.default_rng(1), []
    for sizes in DESIGNS:
        for scenario in SCENARIOS.values():
            draw = getattr(rng, scenario["distribution"].replace("cauchy", "standard_cauchy"))
            groups = list(zip(scenario["location"], scenario["scale"], sizes, strict=True))
            found = [
                pvalues([shift + scale * draw(size=n) for shift, scale, n in groups])
                for _ in range(LOOP_TRIALS)
            ]
            powers.append((np.array(found)[..., None] <= LEVELS).mean(0))
    return powers


def study(wanted):
    if not wanted(name := "Rublík (2007), Table 3"):
        return
    one_call()
    theirs = min(timed(loop) for _ in range(3)) * TRIALS / LOOP_TRIALS
    header(name, "time", "the loop over ours", "target")
    row("A loop with NumPy and SciPy", f"{theirs:.0f} s", "", "")
    for label, job, target in [
        ("`power` for each", separate_calls, 0),
        ("`power_study`", one_call, TARGET),
    ]:
        ours = min(timed(job) for _ in range(3))
        limit = f"{target}×{verdict(name, theirs / ours >= target)}" if target else ""
        row(label, f"{ours:.2f} s", f"{theirs / ours:.0f}×", limit)
