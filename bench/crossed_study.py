"""Sets crossed sampling's 99% intervals against counted tails: crossed_study.py [CASES [SEED]].

The designs are lumpy and unequal on purpose, and the runs are short. It fails if under 98% hold.
"""

import sys
import warnings
from collections import Counter

import numpy as np
from measuring import finish, header, row, verdict

import exactrank as er
from exactrank.engines import planner
from exactrank.inference import methods
from exactrank.system.runtime import Runtime

COUNTING_SECONDS = 0.15
methods.CROSSED_SECONDS = 0.3  # This keeps the study short, and a short run is the harder test.


def sizes_of(rng, largest):
    k = rng.choice([2, 3, 3, 4, 5])
    return np.maximum(1, np.exp(rng.uniform(0, np.log(largest), k)).astype(int) + rng.integers(3))


def untied(rng):
    return [rng.normal(size=n) for n in sizes_of(rng, 14)]


def scale(rng):
    shares = rng.dirichlet(np.ones(rng.integers(2, 6)))
    return [rng.choice(len(shares), n, p=shares) for n in sizes_of(rng, 80)]


def mostly_zeros(rng):
    share = rng.choice([0.03, 0.08, 0.3])
    return [rng.exponential(size=n) * (rng.random(n) < share) for n in sizes_of(rng, 150)]


def of_groups(make):
    def law(rng):
        test = rng.choice(["kruskal", "lepage", "van_der_waerden", "savage", "klotz"])
        return getattr(er, test)(*make(rng), method="asymptotic").null

    return law


def blocks(rng):
    shape = rng.integers(4, 25), rng.integers(3, 6)
    table = rng.integers(rng.choice([2, 3, 1000]), size=shape) * (rng.random(shape) < rng.random())
    if rng.random() < 0.5:
        return er.friedman(table, method="asymptotic").null
    return er.skillings_mack(
        np.where(rng.random(shape) < 0.2, np.nan, table), method="asymptotic"
    ).null


def trend(rng):
    samples = rng.choice([untied, scale, mostly_zeros])(rng)
    side = rng.choice(["increasing", "two-sided"])
    return er.linear_trend(*samples, alternative=str(side), method="asymptotic").null


def maximum(rng):
    samples = rng.choice([untied, scale, mostly_zeros])(rng)
    rules = {"control": 1, "alternative": "greater"} if rng.random() < 0.4 else {}
    return er.kruskal(*samples, method="asymptotic").pairwise(**rules).null


KINDS = {
    "untied": of_groups(untied),
    "a short scale": of_groups(scale),
    "mostly zeros": of_groups(mostly_zeros),
    "blocks": blocks,
    "trends": trend,
    "maxima": maximum,
}


def outcome(make, rng):
    """Return None if the case cannot be counted quickly."""
    try:
        null = make(rng)
    except ValueError:
        return None
    plans = planner.exact_plans(null.model, Runtime(1, None, None))
    if not (null.model.sd and plans and plans[0].seconds < COUNTING_SECONDS):
        return None
    drawn = null.rvs(2000, rng)
    t = drawn[np.argsort(-null.turn(drawn, False))[rng.choice([2, 20, 100, 100, 600])]]
    true = null.using("exact").pvalue(t)
    try:
        precision = rng.choice([None, 0.003, 0.03])
        tail = null.using("crossed", precision=precision, rng=rng).tail(t)
    except er.DeclinedError:
        return "declined"
    return (
        "held" if tail.low <= true * (1 + 1e-12) and true <= tail.high * (1 + 1e-12) else "missed"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    n_cases, seed = [*map(int, sys.argv[1:]), *[1000, 0][len(sys.argv) - 1 :]]
    rng, total = np.random.default_rng(seed), Counter()
    header("data", "held", "missed", "declined")
    for name, make in KINDS.items():
        tally = Counter()
        while tally["held"] + tally["missed"] < n_cases / len(KINDS):
            tally[outcome(make, rng)] += 1
        row(name, tally["held"], tally["missed"], tally["declined"])
        total += tally
    n = total["held"] + total["missed"]
    print(f"\n{total['held']} of {n} held{verdict('coverage', total['held'] >= 0.98 * n)}.")
    finish()
