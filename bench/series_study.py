"""Sets the series against counted, spectral and sampled tails, on seeded random designs.

It fails unless the stated ranges cover at least 99% of the counted tails that the series accepts,
or if the draws contradict over 1% of the others. Give a number to choose the seed.
"""

import math
import sys
import warnings

import few_scores
import numpy as np
from measuring import finish, header, row, verdict
from planner_check import TIES

import exactrank as er

LEVELS = 0.8, 0.5, 0.2, 0.05, 0.01, 1e-3, 1e-4
LEAST_ACCEPTED, LEAST_COVERED, N_DRAWS = 300, 0.99, 4_000_000
# The reference is quick up to these group sizes, and up to these numbers of blocks.
LARGEST = {3: 40, 4: 14, 5: 7, 6: 3, 7: 2}
LARGEST_IRRATIONAL, MOST_BLOCKS = {3: 9, 4: 5, 5: 3}, {3: 120, 4: 50, 5: 22, 6: 8, 7: 4}
TIE_NAMES = "untied", "some ties", "mostly zeros", "five-point scale"
WHOLE = "wilcoxon", "ansari", "siegel_tukey", "median"
IRRATIONAL = "van_der_waerden", "normal", "savage", "klotz", "mood"  # The last is as slow to count.
MANY_GROUPS = 7, 8, 10, 14, 20, 30, 50, 100


def null_of(score, cells, ties, **options):
    if score == "friedman":
        return er.null_distribution(score, cells, ties, **options)
    return er.null_distribution("score_test", cells, ties, scores=score, **options)


def random_cells(rng, score, k, largest):
    sizes = rng.integers((largest + 1) // 2, largest + 1, k)
    if score == "friedman":
        return "blocks", er.complete_blocks(k, int(sizes[0]))
    is_equal = rng.random() < 0.5
    return ("equal", np.full((1, k), sizes[0])) if is_equal else ("unequal", sizes[None])


def attained(null, seed):
    drawn = np.sort(null.rvs(100_000, rng=seed))
    return [float(drawn[-int(level * len(drawn))]) for level in LEVELS]


def few_groups(rng):
    """Yield the kind, a law, and for some thresholds the range of the true tail."""
    for _ in range(240):
        score = str(rng.choice([*["wilcoxon"] * 5, *["friedman"] * 4, *WHOLE, *IRRATIONAL]))
        limits = LARGEST_IRRATIONAL if score in IRRATIONAL else LARGEST
        limits = MOST_BLOCKS if score == "friedman" else limits
        k, tied = int(rng.choice(list(limits))), rng.choice([0, 0, 0, 1, 1, 2, 3])
        kind, cells = random_cells(
            rng, score, k, max(2, limits[k] // (1 + (tied and score == "friedman")))
        )
        ties = [TIES[tied](size, rng) for size in cells.sum(1)] if tied else None
        if not (null := null_of(score, cells, ties, method="auto")).model.sd:
            continue
        try:
            reference = null if null.method == "exact" else null.using("spectral")
            tails = [(t, reference.tail(t).interval) for t in attained(null, 1)]
        except (er.DeclinedError, er.TooLargeError):
            continue
        yield ("counted", f"3 to 7, {kind}", TIE_NAMES[tied]), null, tails


def at_levels(values, tails):
    places = np.unique([abs(np.log(tails.clip(1e-300) / level)).argmin() for level in LEVELS])
    return [(values[at], (tails[at], tails[at])) for at in places]


def many_groups(rng):
    """The same, for scores with two to four values, and for binary blocks."""
    for _ in range(150):
        k, n_values = int(rng.choice(MANY_GROUPS)), int(rng.choice([2, 2, 2, 3, 4]))
        k = min(k, {2: 100, 3: 20, 4: 8}[n_values])
        size = int(rng.integers(2, {2: min(60, 600 // k), 3: 6, 4: 5}[n_values]))
        sizes = (size + rng.integers(0, 2, k) * (rng.random() < 0.4 and size < 12)).tolist()
        shares = np.ones(n_values) if rng.random() < 0.6 else rng.uniform(0.2, 1, n_values)
        repeats = np.diff(np.rint(sum(sizes) * shares.cumsum() / shares.sum()), prepend=0)
        repeats = repeats.astype(int).clip(1).tolist()
        repeats[0] += sum(sizes) - sum(repeats)
        values = np.split(np.repeat(range(n_values), repeats), np.cumsum(sizes)[:-1])
        null = er.fisher_pitman(*values, method="asymptotic").null
        law = few_scores.of_groups(sizes, list(range(n_values)), repeats)
        yield ("counted", "7 to 100", f"{n_values} values"), null, at_levels(*law)
    for _ in range(60):
        k = int(rng.choice([4, 6, *MANY_GROUPS]))
        n_blocks = int(rng.integers(2, {4: 40, 6: 16, 7: 12, 8: 11, 10: 9, 14: 7, 20: 6}.get(k, 4)))
        ones = rng.integers(1, k, n_blocks).tolist() if rng.random() < 0.5 else [k // 2] * n_blocks
        null = er.cochran_q([np.arange(k) < n for n in ones], method="asymptotic").null
        yield (
            ("counted", "4 to 100, blocks", "2 values"),
            null,
            at_levels(*few_scores.of_binary_blocks(k, ones)),
        )


def past_counting(rng):
    """The same for every score in many groups, with four standard errors of the draws."""
    for score in ["friedman", *WHOLE, *IRRATIONAL] * 6:
        k, tied = int(rng.choice(MANY_GROUPS)), rng.choice([0, 0, 1, 3])
        _, cells = random_cells(rng, score, k, int(rng.integers(3, max(4, 240 // k))))
        ties = [TIES[tied](size, rng) for size in cells.sum(1)] if tied else None
        null = null_of(score, cells, ties, method="monte_carlo", n_resamples=N_DRAWS, rng=2)
        points = attained(null, 1)
        errors = [(p, 4 * math.sqrt(p * (1 - p) / N_DRAWS)) for p in null.pvalue(points)]
        tails = [(t, (p - error, p + error)) for t, (p, error) in zip(points, errors, strict=True)]
        yield ("sampled", "7 to 100, any score", TIE_NAMES[tied]), null, tails


def verdicts(kind, null, tails):
    """Yield None if the series declines, or whether its range holds and its relative width."""
    series = null.using("series")
    for t, (low, high) in tails:
        try:
            tail = series.tail(t)
        except er.DeclinedError:
            yield None
            continue
        width = 1 - tail.low / tail.at_least
        if kind[0] == "sampled":
            yield tail.low <= high and low <= tail.high, width
        elif 4 * (high - low) <= tail.high - tail.low:  # A wider reference cannot judge it.
            yield tail.low * (1 - 1e-12) <= low and high <= tail.high * (1 + 1e-12), width


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rng, found = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 0), {}
    for study in (many_groups, few_groups, past_counting):
        for kind, null, tails in study(rng):
            found.setdefault(kind, []).extend(verdicts(kind, null, tails))
    header("reference", "groups", "ties", "tails", "accepted", "covered", "median range")
    for kind, own in sorted(found.items()):
        holds, widths = np.reshape(list(filter(None, own)), (-1, 2)).T
        row(
            *kind,
            len(own),
            len(holds),
            int(holds.sum()),
            f"{np.median(widths):.0e}" if len(holds) else "",
        )
    for reference in ("counted", "sampled"):
        holds = [
            one[0] for kind, own in found.items() if kind[0] == reference for one in own if one
        ]
        is_met = len(holds) >= LEAST_ACCEPTED / 2 and np.mean(holds) >= LEAST_COVERED
        print(
            f"\n{sum(holds)} of {len(holds)} {reference} tails agree{verdict(reference, is_met)}."
        )
    finish()
