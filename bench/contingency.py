"""Tables of counts against R and SciPy, on one thread: python bench/contingency.py [LIST.json].

The tables are seeded ones of many shapes, or those in the field "table" of a list's items.
"""

import json
import statistics
import subprocess
import sys
import time

import numpy as np
from scipy import stats

import exactrank as er

SLOW, PATIENCE = 0.5, 12  # seconds of R's
SHAPES = [(3, 3, 900), (2, 6, 1500), (3, 4, 300), (4, 4, 110), (3, 5, 160), (5, 5, 65), (2, 9, 700)]
SHAPES += [(3, 7, 110), (4, 6, 70), (3, 3, 600), (2, 5, 1800), (4, 5, 85)]


def seeded(r: int, c: int, n: int) -> list[list[int]]:
    rng = np.random.default_rng([r, c, n])
    shares = np.outer(rng.dirichlet([8] * r), rng.dirichlet([8] * c))
    shares *= np.exp(rng.normal(size=(r, c)) * np.sqrt(r * c / n) * 0.8)
    return rng.multinomial(n, (shares / shares.sum()).ravel()).reshape(r, c).tolist()


def in_r(table: list[list[int]], options: str) -> tuple[float, float] | None:
    """The seconds and the p-value, unless R fails or takes too long."""
    cells = ",".join(str(n) for row in table for n in row)
    script = (
        f"x <- matrix(c({cells}), {len(table)}, byrow=TRUE); "
        f"t <- system.time(p <- fisher.test(x, {options})$p.value)[['elapsed']]; "
        "cat(t, format(p, digits=15))"
    )
    try:
        done = subprocess.run(["Rscript", "-e", script], capture_output=True, timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        return None
    return None if done.returncode else tuple(map(float, done.stdout.split()))


def best(call, repeats: int = 3):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        found = call()
        times.append(time.perf_counter() - start)
    return min(times), found


def counting(tables) -> float:
    """A large workspace takes R time to clear, which is not counted."""
    ratios, clearing = [], in_r([[1, 2, 3], [3, 2, 1]], "workspace=2e8")[0]
    for table in tables:
        if (theirs := in_r(table, "workspace=2e8")) and theirs[0] - clearing >= SLOW:
            seconds, result = best(lambda t=table: er.fisher_exact(t, method="exact", workers=1))
            assert abs(result.pvalue / theirs[1] - 1) < 1e-5, table
            ratios.append((theirs[0] - clearing) / seconds)
            print(f"  {np.shape(table)} of {np.sum(table)}: {seconds:.3f} s, {ratios[-1]:.0f}×")
    return statistics.median(ratios)


def sampling(tables) -> float:
    ratios, options = [], {"method": "monte_carlo", "n_resamples": 10**6, "workers": 1}
    for table in tables[:6]:
        theirs = in_r(table, "simulate.p.value=TRUE, B=1e6")[0]
        ratios.append(theirs / best(lambda t=table: er.fisher_exact(t, **options))[0])
    return statistics.median(ratios)


def two_by_two() -> tuple[float, float]:
    tables = np.random.default_rng(0).integers(1, 40, size=(100_000, 2, 2))
    some = tables[:1000].tolist()
    theirs = best(lambda: [stats.fisher_exact(one).pvalue for one in some])[0]
    loop = best(lambda: [er.fisher_exact(one).pvalue for one in some])[0]
    return theirs / loop, 100 * theirs / best(lambda: er.fisher_exact(tables, workers=1))[0]


def main() -> int:
    tables = [seeded(*shape) for shape in SHAPES]
    if sys.argv[1:]:
        with open(sys.argv[1]) as file:
            tables = [item["table"] for item in json.load(file) if item.get("pvalue", 1)]
    names = "Counting, against R", "Sampling, against R", "A loop of 2 × 2", "100,000 of 2 × 2"
    ratios, targets = (counting(tables), sampling(tables), *two_by_two()), (10, 5, 1, 100)
    for name, ratio, target in zip(names, ratios, targets, strict=True):
        print(f"{name}: {ratio:,.1f}× (target {target}×)")
    return any(ratio < target for ratio, target in zip(ratios, targets, strict=True))


if __name__ == "__main__":
    sys.exit(main())
