"""Sets the series against counted and spectral tails, on seeded random designs.

It fails unless the stated ranges cover at least 99% of the tails that the series accepts.
Give a number to choose the seed.
"""

import sys
import warnings

import numpy as np
from measuring import finish, header, row, verdict
from planner_check import TIES

import exactrank as er

LEVELS = 0.5, 0.2, 0.05, 0.01, 1e-3, 1e-4
N_DESIGNS, LEAST_ACCEPTED, LEAST_COVERED = 160, 300, 0.99
# The reference is quick up to these group sizes, and up to these numbers of blocks.
LARGEST = {3: 40, 4: 14, 5: 7, 6: 3}
LARGEST_IRRATIONAL, MOST_BLOCKS = {3: 9, 4: 5, 5: 3}, {3: 120, 4: 50, 5: 22, 6: 8}
TIE_NAMES = "untied", "some ties", "mostly zeros", "five-point scale"


def designs(rng):
    """Each has its kind, its test, its cells and its ties."""
    for _ in range(N_DESIGNS):
        test = rng.choice(["kruskal"] * 4 + ["friedman"] * 2 + ["ansari", "van_der_waerden"])
        tied = rng.choice([0, 0, 0, 1, 1, 2, 3])
        limits = {"friedman": MOST_BLOCKS, "van_der_waerden": LARGEST_IRRATIONAL}.get(test, LARGEST)
        k = int(rng.choice(list(limits)))
        sizes = rng.integers((limits[k] + 1) // 2, limits[k] + 1, k)
        if test == "friedman":
            cells, kind = er.complete_blocks(k, int(sizes[0]) // (1 + (tied > 0))), "blocks"
        elif rng.random() < 0.5:
            cells, kind = np.full((1, k), sizes[0]), "equal groups"
        else:
            cells, kind = sizes[None], "unequal groups"
        ties = [TIES[tied](size, rng) for size in np.sum(cells, 1)] if tied else None
        yield (kind, TIE_NAMES[tied]), str(test), cells, ties


def comparisons(seed):
    """Each has its kind, the reference's tail, and the series' tail or None."""
    for kind, test, cells, ties in designs(np.random.default_rng(seed)):
        null = er.null_distribution(test, cells, ties, method="auto")
        if not null.model.sd:
            continue
        null = null if null.method == "exact" else null.using("spectral")
        drawn = np.sort(null.rvs(100_000, rng=seed))  # The thresholds are attained values.
        for level in LEVELS:
            t = float(drawn[-int(level * len(drawn))])
            try:
                reference = null.tail(t)
            except (er.DeclinedError, er.TooLargeError):
                break
            try:
                tail = null.using("series").tail(t)
            except er.DeclinedError:
                tail = None
            # A spectral reference can judge only a range that is well wider than its own.
            if not tail or 4 * (reference.high - reference.low) <= tail.high - tail.low:
                yield kind, reference, tail


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    found = {}
    for kind, reference, tail in comparisons(int(sys.argv[1]) if sys.argv[1:] else 0):
        found.setdefault(kind, []).append((reference, tail))
    header("design", "ties", "tails", "accepted", "covered", "median error", "median range")
    n_accepted = n_covered = 0
    for kind, own in sorted(found.items()):
        pairs = [(true, tail) for true, tail in own if tail]
        covered = sum(tail.low <= true.low and true.high <= tail.high for true, tail in pairs)
        errors = [abs(tail.at_least / true.at_least - 1) for true, tail in pairs]
        ranges = [1 - tail.low / tail.at_least for _, tail in pairs]
        medians = (f"{np.median(one):.0e}" if one else "" for one in (errors, ranges))
        row(*kind, len(own), len(pairs), covered, *medians)
        n_accepted, n_covered = n_accepted + len(pairs), n_covered + covered
    is_met = n_accepted >= LEAST_ACCEPTED and n_covered >= LEAST_COVERED * n_accepted
    print(f"\n{n_covered} of {n_accepted} are covered{verdict('coverage', is_met)}.")
    finish()
