"""Answers that no permutation distribution can give are never shown."""

from types import SimpleNamespace

import numpy as np
import pytest
from cases import case
from internals import Shape, Tail, TiltedLine, TotalLaw, cache, guard, policy

import exactrank as er

X, Y = np.random.default_rng(0).normal(size=(2, 30))
NEAR, FAR, FEW = (X, X + 0.01), (X, Y + 3), ([1, 2, 3], [4, 5, 6])
FAULTS = {
    "below the chance of the observed": (FEW, (0.01, 0.01, 0.01)),
    "outside its own range": (NEAR, (0.5, 0.6, 0.7)),
    "not a probability": (NEAR, (np.nan, 0, 1)),
    "contradicts the exact mean": (FAR, (0.5, 0.5, 0.5)),
    "contradicts the exact mean and": (NEAR, (1e-12, 1e-12, 1e-12)),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("test", [er.kruskal, er.mannwhitneyu])
def test_a_faulty_engine_raises_or_gives_way(test, fault, monkeypatch, no_quick_answers):
    samples, (p, *ends) = FAULTS[fault]
    want = test(*samples)
    want = SimpleNamespace(engine=want.engine, pvalue=want.pvalue)
    no_quick_answers()
    monkeypatch.setattr(cache, "key_of", lambda *_: None)  # A shared law looks its tails up.
    monkeypatch.setattr(TotalLaw, "tail", lambda *_: Tail(p, p, 1 - p, tuple(ends)))
    with pytest.raises(er.ImpossibleAnswerError, match=fault):
        test(*samples, method="exact")
    found = test(*samples, rng=1)
    assert found.engine != want.engine
    assert found.pvalue == pytest.approx(want.pvalue, rel=0.05)


@pytest.mark.parametrize("seed", range(130))
def test_the_bounds_hold_every_true_tail(seed):
    problem = case(seed)
    null = problem.run().null
    request, law = null._solver(null.side).request, np.sort(null.turn(problem.law))
    for t in law[:: 1 + len(law) // 50]:
        low, high = guard.moment_bounds(request.model, request.variance, t)
        assert low - 1e-9 <= np.mean(law >= t - 1e-9) <= high + 1e-9
    if null.model.sd and null.model.shape == Shape.SQUARES:
        assert guard.moment_bounds(request.model, None, 1e4)[1] < 0.01


def test_draws_never_give_less_than_the_observed_arrangement_has():
    options = {"alternative": "less", "method": "monte_carlo", "n_resamples": 999}
    assert min(er.kruskal(*FEW, rng=seed, **options).pvalue for seed in range(20)) == pytest.approx(
        1 / 20
    )


def test_an_unresolved_range_is_reported_by_its_top(monkeypatch):
    vague = Tail(1e-9, 1e-9, 1, (1e-9, 3e-9), error_kind="proven")
    monkeypatch.setattr(TiltedLine, "tail", lambda *_: vague)
    result = er.savage(*FAR, method="spectral")
    assert (result.pvalue, result.is_upper_bound) == (3e-9, True)
    assert "at most 3e-09" in str(result)


def test_a_tail_must_hold_the_images_of_the_observed_arrangement():
    result = er.cramervonmises_2samp(*FEW)
    alone = Tail(0.05, 0.0, 1.0, (0.05, 0.05), source=result.null.tail(0).source)
    assert result.pvalue == 0.1  # The groups may trade places.
    with pytest.raises(er.ImpossibleAnswerError, match="below the chance of the observed"):
        guard.vetted(alone, result.null.model, None, result.statistic, True)


def test_a_later_method_does_not_replace_a_narrower_range():
    narrow, wide = (
        Tail(0.05, 0.05, 0.95, (0.05 - half, 0.05 + half), error_kind="sampled")
        for half in (1e-4, 1e-3)
    )
    assert policy.better(narrow, wide) == policy.better(wide, narrow) == narrow
