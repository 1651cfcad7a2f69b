"""Noncentralities against the papers' closed forms, and simulation against both."""

import math

import numpy as np
import pytest
from scipy import stats

import exactrank as er

PI = math.pi
LEPAGE = {"T": "ansari", "Φ": "klotz", "SQ": "mood"}
# Rublík (2007), (2.18) to (2.22): the coefficients of c1 and c2. The gammas have three digits.
COEFFICIENTS = {
    "normal": {"T": (3 / PI, 12 / PI**2), "Φ": (1, 2), "SQ": (3 / PI, 15 / PI**2)},
    "logistic": {
        "T": (1 / 3, (4 * math.log(2) - 1) ** 2 / 3),
        "Φ": (1 / PI, 2 * 0.836**2),
        "SQ": (1 / 3, 5 / 4),
    },
    "cauchy": {
        "T": (3 / PI**2, 48 / PI**4),
        "Φ": (2 / PI * 0.581**2, 0.930**2 / PI),
        "SQ": (3 / PI**2, 45 / PI**4),
    },
}
# The same paper's table: the ranges of e(Φ, T), e(Φ, SQ) and e(SQ, T).
RANGES = {
    "normal": [(1.05, 1.65), (1.05, 1.32), (1, 1.25)],
    "logistic": [(0.95, 1.33), (0.95, 1.12), (1, 1.19)],
    "cauchy": [(0.56, 0.71), (0.60, 0.71), (0.94, 1)],
}


@pytest.mark.parametrize("errors", COEFFICIENTS)
def test_closed_forms_and_the_efficiency_table(errors):
    sizes, location, scale = np.array([10, 20, 30]), np.array([0, 0.3, 0.8]), np.array([1, 1.5, 2])
    c1, c2 = (
        sizes @ (x - np.average(x, weights=sizes)) ** 2 / np.average(scale, weights=sizes) ** 2
        for x in (location, scale)
    )
    for symbol, (a, b) in COEFFICIENTS[errors].items():
        delta = er.noncentrality("lepage", sizes, location, scale, errors, scores=LEPAGE[symbol])
        assert delta == pytest.approx(a * c1 + b * c2, rel=2e-3 if symbol == "Φ" else 1e-6)
    for (ours, theirs), printed in zip(
        [("Φ", "T"), ("Φ", "SQ"), ("SQ", "T")], RANGES[errors], strict=True
    ):
        ends = [
            er.efficiency(
                "lepage",
                ("lepage", {"scores": LEPAGE[theirs]}),
                scores=LEPAGE[ours],
                distribution=errors,
                **{kind: [1, 2, 3]},
            )
            for kind in ("location", "scale")
        ]
        assert sorted(ends) == pytest.approx(printed, abs=0.0065)


@pytest.mark.parametrize(
    ("sizes", "e1", "e2"),
    [
        ([1] * 7, 1.298, 1.298),
        ([7, 6, 5, 4, 3, 2, 1], 1.416, 1.878),
        ([2] + [1] * 6, 1.308, 1.375),
        ([6] + [1] * 6, 1.289, 1.601),
    ],
)
def test_preston_and_ryan_table_1(sizes, e1, e2):
    spacings = [1, 2, 4, 8, 16, 32]
    found = [
        er.efficiency(
            "median_trend",
            ("median_trend", rival),
            sizes,
            np.cumsum([0, *spacings]),
            spacings=spacings,
        )
        for rival in ({"spacings": [1] * 6}, {})
    ]
    assert found == pytest.approx([e1, e2], abs=5e-4)


def test_adjacent_weights_are_equivalent_and_optimal_weights_solve_theorem_1():
    sizes, weights = np.array([3, 8, 5, 4]), [1, 0.5, 2, 3, 0, 1]
    adjacent = {"weights": er.adjacent_weights(sizes, weights), "pairs": "adjacent"}
    for location in ([0, 1, 1, 5], [0, 3, 4, 4]):
        assert er.efficiency(
            "median_trend", ("median_trend", adjacent), sizes, location, weights=weights
        ) == pytest.approx(1)
    spreads = [
        er.null_distribution("median_trend", sizes, **options).asymptotic.std()
        for options in (adjacent, {"weights": weights})
    ]
    assert spreads[0] == pytest.approx(spreads[1])
    shares, steps = sizes / 20, np.array([0.2, 0.3, 0.5])
    a = np.eye(3, 4) * shares[1:, None] - np.eye(3, 4, 1) * shares[:-1, None]
    assert a @ np.diag(shares) @ a.T / 4 @ er.optimal_weights(sizes, 7 * steps) == pytest.approx(
        shares[:-1] * shares[1:] * steps
    )


def test_classical_efficiencies():
    assert er.efficiency("kruskal", distribution="logistic") == pytest.approx(PI**2 / 9)
    assert er.efficiency("jonckheere") == pytest.approx(3 / PI)
    assert er.efficiency("median_trend", distribution="laplace") == pytest.approx(2, rel=1e-4)
    assert er.efficiency("lepage", scores="klotz", location=[0, 1], scale=[1, 2]) == pytest.approx(
        1
    )
    for test in ("friedman", "page", "skillings_mack"):
        assert er.efficiency(test, location=[0, 1, 2, 3]) == pytest.approx(3 / PI * 4 / 5)
    assert er.efficiency("kruskal", distribution="cauchy") == math.inf


def test_sens_normal_scores_match_the_likelihood_ratio():
    """(5.29) equals (5.30) for normal errors."""
    errors = stats.multivariate_normal(cov=[[1, 1.2], [1.2, 4]])
    location = [[0, 0], [1, 0.5], [0.2, 2]]
    assert er.efficiency(
        "sen", scores="normal", location=location, distribution=errors
    ) == pytest.approx(1, rel=1e-5)
    nearly_normal = er.efficiency("sen", distribution=stats.t(1000))
    assert nearly_normal == pytest.approx(er.efficiency("sen"), rel=0.01)


CORRELATED = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]])


@pytest.mark.parametrize(
    ("test", "design", "options"),
    [
        ("lepage", [150, 200, 250], {"scale": [1, 1.1, 1.2], "distribution": "logistic"}),
        ("ansari", [200, 200], {"location": None, "scale": [1.2, 1], "alternative": "greater"}),
        ("jonckheere", [100, 150, 200], {}),
        ("median_trend", [100, 150, 200], {}),
        ("page", "3x150", {"alternative": "two-sided"}),
        (
            "skillings_mack",
            [[1, 2, 0], [2, 1, 3]] * 50,
            {"distribution": ["normal", "cauchy"] * 50},
        ),
        ("sen", "3x150", {"distribution": "logistic"}),
        ("sen", "3x150", {"location": [[0, 0], [0.1, 0], [0.2, 0]], "distribution": CORRELATED}),
        (
            "friedman",
            "3x150",
            {"location": [[0, 0], [0.1, 0], [0.2, 0]], "distribution": CORRELATED},
        ),
    ],
)
def test_simulation_approaches_the_noncentral_limit(test, design, options):
    options = {"location": [0, 0.1, 0.25], **options}
    limit = er.asymptotic_power(test, design, **options)["power"][0]
    simulated = er.power(test, design, method="asymptotic", n_simulations=4000, rng=2, **options)
    assert 0.12 < limit < 0.85
    assert simulated["power"][0] == pytest.approx(limit, abs=0.035)


def test_tied_data_get_the_conditional_test():
    frame = er.power(
        "kruskal",
        [6, 6],
        [0, 0],
        distribution=stats.poisson(1),
        alpha=0.2,
        method="exact",
        n_simulations=400,
        rng=3,
    )
    assert 0.05 < frame["power"][0] < 0.2 + 3 * frame["standard_error"][0]


def test_comparisons_split_their_rejections():
    frame = er.power("kruskal", [6, 6, 6], [0, 0, 2], effect=[0, 1], pairwise=True, rng=4)
    size = er.critical_table("kruskal", [6, 6, 6], pairwise=True)["size"][0]
    assert frame["false_detection"][0] == pytest.approx(size, abs=0.01)
    assert frame["power"][0] == 0 < frame["false_detection"][1] < 0.01 < 0.5 < frame["power"][1]
    assert er.plot_power(frame).get_xlabel() == "effect"
