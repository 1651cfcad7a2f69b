"""Guards from the registry: every route to a test gives the answer of its single call."""

import inspect

import numpy as np
import oracle
import pytest
from internals import PROCEDURES

import exactrank as er

pytestmark = pytest.mark.filterwarnings("ignore::exactrank.ExactRankWarning")
FUNCTIONS = {name: getattr(er, name) for name in er.__all__}
WITH_AXIS = [
    name
    for name, function in FUNCTIONS.items()
    if inspect.isfunction(function) and "axis" in inspect.signature(function).parameters
]
OF_TABLES = [name for name, one in PROCEDURES.items() if one.layout.is_table and not one.blocked]
OF_RISKS = "risk_difference", "risk_ratio", "boschloo"
NEEDED = {"umbrella": {"peak": 2}, "score_test": {"scores": ["wilcoxon", "mood"]}}
FIELDS = "statistic pvalue pvalue_asymptotic log10_pvalue effect_size"


def n_samples(name):
    parameters = inspect.signature(FUNCTIONS[name]).parameters
    if "times" in parameters:
        return 1
    return 2 if "y" in parameters or name == "permutation_test" else 3


def features(name, seed):
    """Some are constant, some have one odd value, some fall, and many share their ties."""
    rng, k = np.random.default_rng(seed), n_samples(name)
    values = rng.poisson(rng.choice([0.1, 1, 500], (24, 1, 1)), (24, k, 4)).astype(float)
    values[:3] = np.arange(4.0 * k)[::-1].reshape(k, 4) + rng.normal(0, 0.8, (3, k, 4))
    values[3:7] = 0
    values[5:7, 0, 0] = 1
    return list(values.swapaxes(0, 1))


def assert_agree(many, singles):
    for name in FIELDS.split():
        want = [np.nan if (value := getattr(one, name)) is None else value for one in singles]
        np.testing.assert_allclose(
            getattr(many, name), want, 1e-9, 1e-12 * (name != "pvalue"), True, name
        )
    ends = [one.pvalue_interval or (np.nan, np.nan) for one in singles]
    np.testing.assert_allclose(np.transpose(many.pvalue_interval), ends, 1e-9)
    for name in ("method", "is_upper_bound"):
        assert getattr(many, name).tolist() == [getattr(one, name) for one in singles], name
    # In a batch, no feature is taken for the codes of groups.
    kinds = [{caution.kind for caution in one.cautions} - {"layout"} for one in singles]
    assert [set(own) - {"layout"} for own in many.cautions] == kinds
    assert {(many.test, many.direction)} == {(one.test, one.direction) for one in singles}
    assert {many.effect_size_name, None} >= {one.effect_size_name for one in singles}


@pytest.mark.parametrize("name", WITH_AXIS)
@pytest.mark.parametrize(
    "options",
    [{}, {"method": "asymptotic"}, {"method": "monte_carlo", "n_resamples": 99, "rng": 1}],
    ids=["auto", "asymptotic", "sampled"],
)
def test_a_batch_equals_its_single_calls_in_every_field(name, options):
    def call(samples, **more):
        if name == "permutation_test":
            return er.permutation_test(samples, lambda x, y: x.max() - y.mean(), **options, **more)
        return FUNCTIONS[name](*samples, **NEEDED.get(name, {}), **options, **more)

    if name == "permutation_test" and options.get("method") == "asymptotic":
        options = {"alternative": "less"}
    samples = features(name, 0)
    many, singles = call(samples, axis=1), list(map(call, zip(*samples, strict=True)))
    assert_agree(many, singles)
    assert many.n.tolist() == [one.n_blocks or sum(one.sizes) for one in singles]
    if many.highest is not None and singles[0].n_zeros is None:
        for highest, one in zip(many.highest, singles, strict=True):
            ranks = np.array([group.mean_ranks[0] for group in one.groups])
            tops = np.flatnonzero(ranks > ranks.max() - 1e-9)
            assert highest == (one.labels[tops[0]] if len(tops) == 1 else None)


@pytest.mark.parametrize("name", OF_TABLES)
@pytest.mark.parametrize(
    "options", [{}, {"method": "asymptotic"}, {"event": 2}, {"continuity": True}], ids=str
)
@pytest.mark.parametrize("is_sided", [False, True])
def test_a_batch_of_tables_equals_its_single_calls(name, options, is_sided):
    tables = np.random.default_rng(1).poisson(3, (20, 2, 2)) + np.eye(2, dtype=int)[:, [0, 0]][::-1]
    tables[:3] = [[[9, 0], [4, 0]], [[1, 9], [9, 1]], [[9, 1], [1, 9]]]
    tables[:, 0, 0] += 1
    if is_sided and name != "chi2_contingency":
        options = options | {"alternative": "decreasing" if PROCEDURES[name].trend else "less"}
    if name in OF_RISKS and "continuity" in options:
        options = {"equivalence": (-0.5, 0.5) if name == "risk_difference" else (0.5, 2)}
        options = {} if name == "boschloo" else options
    many = FUNCTIONS[name](tables, **options)
    assert_agree(many, [FUNCTIONS[name](table, **options) for table in tables])
    assert many.n.tolist() == tables.sum((1, 2)).tolist()


def arranged(name):
    """Return a result, and a call of its test for each of its equally likely arrangements."""
    procedure, rng = PROCEDURES[name], np.random.default_rng(3)
    layout, own = procedure.layout, NEEDED.get(name, {})
    function = FUNCTIONS[name.removesuffix("_paired")]
    own = own | ({"paired": True} if name.endswith("_paired") else {})
    if layout.is_series or procedure.pairing == "variables":
        values, listed = np.arange(5.0), oracle.arrangements(range(5), [0] * 5)
        return [lambda row=row, **more: function(values[row], values, **more) for row in listed]
    if name == "mcnemar":
        flips = oracle.arrangements([0, 1] * 7, np.repeat(range(7), 2))[:, ::2].sum(1)
        return [lambda n=n, **more: function([[2, n], [7 - n, 1]], **more) for n in flips]
    if layout.is_table:
        values = np.array([0, 0, 0, 0, 1, 1, 1, 1, 1])
        listed = oracle.arrangements([0] * 4 + [1] * 5, [0] * 9)
        tables = [np.bincount(2 * row + values, minlength=4).reshape(2, 2) for row in listed]
        tables = [[table] if procedure.blocked else table for table in tables]
        return [lambda table=table, **more: function(table, **more) for table in tables]
    if procedure.blocked:
        n, k = (7, 2) if layout.is_paired or name == "cochran_q" else (3, 3)
        table = np.tile([0, 1], (n, 1)) if name == "cochran_q" else rng.normal(size=(n, k)).round(3)
        listed = oracle.arrangements([*range(k)] * n, np.repeat(range(n), k)).reshape(-1, n, k)
        tables = [np.take_along_axis(table, order, 1) for order in listed]
        if layout.is_paired:
            return [lambda t=t, **more: function(*t.T, **own, **more) for t in tables]
        return [lambda t=t, **more: function(t, **own, **more) for t in tables]
    sizes = [4, 5] if n_samples(name) == 2 else [2, 3, 2]
    values = rng.normal(size=sum(sizes)).round(3)
    listed = oracle.arrangements(np.repeat(range(len(sizes)), sizes), [0] * len(values))
    groups = [[values[row == group] for group in range(len(sizes))] for row in listed]
    return [lambda own_groups=one, **more: function(*own_groups, **own, **more) for one in groups]


# The scores of the first two change with the arrangement, so no law stands for their true size.
# The laws of the others are not those of arrangements, and test_proportions.py has them.
@pytest.mark.parametrize(
    "name", [name for name in PROCEDURES if name not in ("conover", "fligner", "zelen", *OF_RISKS)]
)
def test_the_true_size_is_the_share_of_arrangements_that_the_approximation_rejects(name):
    calls, levels = arranged(name), [0.05, 0.13, 0.3, 0.6]
    pvalues = np.array([call(method="asymptotic").pvalue for call in calls])
    found = er.calibrate(calls[len(calls) // 3](), alpha=levels)["true_size"]
    assert found.tolist() == pytest.approx(
        [(pvalues <= alpha).mean() for alpha in levels], abs=1e-12
    )
    assert found.max() > 0


@pytest.mark.parametrize(
    "name", ["fisher_exact", "chi2_contingency", "mcnemar", "mannwhitneyu", "kendall"]
)
@pytest.mark.parametrize("own", [{}, {"lambda_": "log-likelihood"}], ids=str)
def test_so_it_is_with_a_correction_for_continuity(name, own):
    calls, options = arranged(name), {"continuity": True} | (own if "chi2" in name else {})
    pvalues = np.array([call(method="asymptotic", **options).pvalue for call in calls])
    found = er.calibrate(calls[0](**options), alpha=0.3)["true_size"].item()
    assert found == pytest.approx((pvalues <= 0.3).mean())


def test_the_power_of_an_approximation_is_that_of_its_own_pvalue():
    options = {"method": "asymptotic", "n_simulations": 40_000, "rng": 1}
    found = er.power("brunnermunzel", [7, 7], [0, 0], **options)
    assert abs(found["power"].item() - 198 / 3432) < 4 * found["standard_error"].item()
    shares, rng = [[0.3, 0.4, 0.3]] * 2, np.random.default_rng(1)
    tied = er.power(
        "brunnermunzel", [5, 5], probabilities=shares, **options | {"n_simulations": 8000}
    )
    x, y = rng.choice(3, (2, 8000, 5), p=shares[0])
    rejected = er.brunnermunzel(x, y, axis=1, method="asymptotic").pvalue <= 0.05
    assert abs(tied["power"].item() - rejected.mean()) < 6 * tied["standard_error"].item()
