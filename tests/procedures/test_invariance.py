"""What must not change any test: shift, scale, mirror, the order of rows, names, and the method."""

import warnings

import numpy as np
import pandas as pd
import pytest
from cases import OF_TWO, TESTS, pick

import exactrank as er
from exactrank.procedures.registry import find

# Their scores, or their rules for an odd middle value, tell low values from high ones.
UNMIRRORED = {"savage", "logrank", "siegel_tukey", "brown_mood", "median_trend", "logrank_trend"}
OPPOSITE = {"increasing": "decreasing", "less": "greater"}
NAMES = np.array(["ansari", "Total", "b_1", "0", "mean", "é"])


class Problem:
    """Seeded data in tenths, as a long frame, and the test's keywords."""

    def __init__(self, test, seed, n):
        rng, procedure = np.random.default_rng([seed, n]), find(test)
        is_pair = procedure.pairing or test in OF_TWO
        self.test, self.k = test, 2 if is_pair else pick(rng, [2, 3, 3])
        group, block = np.arange(n := n // self.k * self.k) % self.k, np.arange(n) // self.k
        if procedure.blocked and not procedure.complete:
            block = np.sort(rng.integers(max(2, n // 8), size=n))
        elif not procedure.blocked:
            group[2 * self.k :] = rng.integers(self.k, size=n - 2 * self.k)
        spread = pick(rng, [0.3, 2, 300])
        errors = pick(rng, [rng.normal(size=n), -rng.lognormal(0, 1.5, n)])
        whole = np.rint(10 * spread * (errors + group * 3 / np.sqrt(n))).astype(np.int64)
        self.whole = 10 * (whole > np.median(whole)) if test == "cochran_q" else whole
        self.frame = pd.DataFrame({"group": group, "block": block, "died": rng.random(n) < 0.7})
        self.options = {"block": "block"} if procedure.blocked else {}
        self.options |= {
            "logrank": {"events": "died"},
            "logrank_trend": {"events": "died"},
            "umbrella": {"peak": 1},
            "score_test": {"scores": ["normal", lambda u: (u - 0.5) ** 4]},
            "linear_trend": {
                "doses": pick(rng, [[0, 1, 5], [0.5, 0.8, 1.1], np.log([1, 3, 9.5])])[: self.k],
                "scores": pick(rng, ["values", "wilcoxon", "van_der_waerden"]),
            },
        }.get(test, {})
        if procedure.trend or procedure.layout.is_series:
            self.options["alternative"] = pick(rng, ["increasing", "two-sided"])
        elif is_pair and test != "cramervonmises_2samp":
            self.options["alternative"] = pick(rng, ["less", "two-sided"])

    def run(self, values=None, frame=None, **changes):
        frame = self.frame if frame is None else frame
        values = pd.Series(self.whole / 10 if values is None else values)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", er.ExactRankWarning)
            return er.analyze(frame.assign(value=values), self.test, **self.options | changes)

    def variants(self):
        """Keywords of `run` that must give the same p-value, by name."""
        found, side = {}, self.options.get("alternative")
        if self.test != "cochran_q":
            found["shift"] = {"values": (self.whole + 12_345_678_901) / 10}
            found["scale"] = {"values": self.whole * 7 / 10**9}
        if self.test in ("fisher_pitman", "fisher_pitman_paired", "linear_trend"):
            found["scale in floats"] = {"values": self.whole * 0.1}
        flipped = {"alternative": OPPOSITE[side]} if side in OPPOSITE else {}
        is_tied = len(set(self.whole)) < len(self.whole)  # Its gaps count whole ties.
        if self.test not in UNMIRRORED and not (self.test == "cramervonmises_2samp" and is_tied):
            mirrored = (10 * (self.test == "cochran_q") - self.whole) / 10
            is_both = find(self.test).pairing == "variables"  # Both variables turn round.
            found["mirror"] = {"values": mirrored} | ({} if is_both else flipped)
        found["rows"] = {"frame": self.frame.sample(frac=1, random_state=1)}
        named = self.frame.assign(group=NAMES[self.frame["group"]], block=-self.frame["block"])
        found["names"] = {"frame": named, "order": NAMES[: self.k].tolist()}
        if find(self.test).layout.is_series:  # The groups are its times.
            found["names"] = {"frame": self.frame.assign(group=self.frame["group"] ** 3 + 1990)}
        if self.test == "umbrella":
            found["names"]["peak"] = NAMES[1]
        if (doses := self.options.get("doses")) is not None:
            doses = np.array(doses, float)
            found["doses shifted"] = {"doses": (doses + 2019).round(1 if doses[1] < 1.05 else 20)}
            found["doses scaled"] = {"doses": doses * 1e-3 / 3}
            found["doses mirrored"] = {"doses": -doses} | flipped
        return found


def assert_alike(found, want, what):
    """Two 99% intervals, each doubled in width, miss each other once in billions of times."""
    ends = [
        (2 * one.pvalue_interval[0] - one.pvalue, 2 * one.pvalue_interval[1] - one.pvalue)
        for one in (found, want)
    ]
    assert max(low for low, _ in ends) <= min(high for _, high in ends) * (1 + 1e-9), what


@pytest.mark.parametrize("test", TESTS)
def test_small_samples_keep_their_exact_p_value(test):
    for seed in range(5):
        want = (problem := Problem(test, seed, 12)).run(method="exact")
        for name, changes in problem.variants().items():
            found = problem.run(method="exact", **changes)
            assert found.pvalue_fraction == want.pvalue_fraction, (name, seed)
            assert found.pvalue_asymptotic == pytest.approx(want.pvalue_asymptotic, rel=1e-7)


@pytest.mark.parametrize("test", TESTS)
def test_thousands_of_values_keep_their_p_value(test):
    problem, sampled = Problem(test, 0, 3000), {"method": "monte_carlo", "n_resamples": 2000}
    want = problem.run(rng=1, n_resamples=4000)
    for name, changes in problem.variants().items():
        found = problem.run(rng=2, **sampled, **changes)
        assert found.pvalue_asymptotic == pytest.approx(want.pvalue_asymptotic, rel=1e-6), name
        assert_alike(found, want, name)


@pytest.mark.parametrize("test", TESTS)
def test_every_method_that_answers_agrees(test):
    problem = Problem(test, 1, 18)
    want, n_answers = problem.run(method="exact"), 0
    for method in ("auto", "spectral", "bounded", "monte_carlo", "multilevel"):
        try:
            found = problem.run(method=method, rng=3, n_resamples=20_000, bound_width=1e-3)
        except er.ImpossibleAnswerError:
            raise
        except (er.DeclinedError, er.TooLargeError):
            continue
        assert_alike(found, want, method)
        n_answers += 1
    assert n_answers >= 3
