"""Where each method takes over, from the planner's estimates: python bench/reach.py"""

import bisect

import numpy as np
from measuring import header, row

import exactrank as er
from exactrank.inference.methods import Request
from exactrank.inference.policy import methods_for
from exactrank.inference.settings import Settings
from exactrank.system.runtime import running

LARGEST = 100_000
ROWS = [
    ("kruskal", {}, [2, 3, 4, 5]),
    ("ansari", {}, [2, 3, 4]),
    ("brown_mood", {}, [2, 3, 4]),
    ("mood", {}, [2, 3, 4]),
    ("van_der_waerden", {}, [2, 3, 4]),
    ("klotz", {}, [2, 3, 4]),
    ("lepage", {}, [2, 3, 4]),
    ("lepage", {"scores": "mood"}, [2, 3]),
    ("lepage", {"scores": "klotz"}, [2, 3]),
    ("jonckheere", {}, [3, 5]),
    ("median_trend", {}, [3, 5]),
    ("friedman", {}, [3, 4, 5, 6, 8]),
    ("page", {}, [5, 10]),
    ("sen", {}, [3, 5]),
]


def model(test, options, k, n):
    if test == "sen":
        return er.sen(np.random.default_rng(0).random((n, k, 2)), method="asymptotic").null.model
    design = er.complete_blocks(k, n) if test in ("friedman", "page") else [n] * k
    return er.null_distribution(test, design, **options).model


def largest(method, asked, *arguments):
    """The largest size that the planner gives to `method` when it is asked for `asked`."""

    def accepts(n):
        with running(max_memory=8 * 10**9) as run:
            try:
                request = Request(model(*arguments, n), "upper", Settings(asked))
                offer = next(offer for offer in methods_for(request) if offer.name == method)
                plan = offer.plan(request._replace(seconds=offer.seconds), run)
                # Whether sectors hold up is known only once a threshold is given.
                return (
                    method != "spectral"
                    or request.model.is_linear
                    or bool(plan.build(run).untilted)
                )
            except (er.TooLargeError, er.DeclinedError):
                return False

    n = 2
    while n <= LARGEST and accepts(n):
        n *= 2
    doubtful = range(n // 2 + 1, min(n, LARGEST + 1))
    return n // 2 + bisect.bisect_left(doubtful, True, key=lambda n: not accepts(n)) if n > 2 else 0


def shown(n):
    return f"{n:,}" + "+" * (n == LARGEST) if n else "–"


if __name__ == "__main__":
    header("test", "groups", "`auto` counts", "then spectral", '`"exact"` counts')
    for test, options, group_counts in ROWS:
        for k in group_counts:
            ends = [largest(method, "auto", test, options, k) for method in ("exact", "spectral")]
            row(
                " ".join([test, *options.values()]) + ", 2 responses" * (test == "sen"),
                k,
                *(shown(end * (end > max([0, *ends[:i]]))) for i, end in enumerate(ends)),
                shown(largest("exact", "exact", test, options, k)),
            )
