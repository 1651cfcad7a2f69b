"""The samplers of large designs, forced on small ones too, where brute force knows the law."""

import numpy as np
import oracle
import pytest
from cases import case
from internals import (
    COLUMNS,
    ROWS,
    Draws,
    Rule,
    Sampler,
    ScoreModel,
    ShuffleSampler,
    TableSampler,
    block_counts,
    labels,
    machine,
    running,
    samplers,
)
from scipy import stats

import exactrank as er

pytestmark = pytest.mark.filterwarnings("ignore::exactrank.ExactRankWarning")
KEY = np.array([1, 2], np.uint64)


def label_sampler(model):
    if isinstance(model, ScoreModel):
        return labels.ScoreLabels(model)
    kind = labels.MedianLabels if model.rule == Rule.MEDIAN else labels.ConcordanceLabels
    return kind(model)


def model_of(problem):
    return problem.run(method="asymptotic").null.model


def samplers_for(model):
    found = [ShuffleSampler(model)]
    if getattr(model, "reads_tables", False):
        found += [TableSampler(model), TableSampler(model, deals=True)]
    has_labels = isinstance(model, ScoreModel) or getattr(model, "rule", 0) in (
        Rule.ALL_PAIRS,
        Rule.MEDIAN,
    )
    if len(model.counts) == 1 and has_labels:
        found.append(label_sampler(model))
    if isinstance(model, ScoreModel) and model.scores.values.shape[1] == 1:
        found.append(block_counts.BlockCounts(model, block_counts.forks_of(model.scores, 10**4)))
    return found


@pytest.mark.parametrize("seed", range(48))
def test_draws_follow_the_brute_force_law(seed):
    problem, n = next(one for one in map(case, range(seed * 9, 999)) if model_of(one).sd), 4000
    model = model_of(problem)
    support, pmf = oracle.table(problem.law)
    for sampler in samplers_for(model):
        draws = np.empty(n)
        sampler.draw(0, KEY + seed, 0, n, 0, 0, draws)
        atoms = np.searchsorted(support, draws - oracle.SLACK)
        assert abs(support[atoms] - draws).max() < oracle.SLACK
        gap = abs(np.cumsum(np.bincount(atoms, minlength=len(pmf)) / n - pmf)).max()
        assert gap < 2.5 / np.sqrt(n)  # Kolmogorov's bound fails once in 130,000


def test_mending_makes_every_arrangement_equally_likely():
    """Whatever the cuts: these give the smallest group most of the labels."""
    sampler = label_sampler(er.null_distribution("kruskal", [3, 2, 1]).model)
    sampler.cuts = np.array([-128, -100, -60, 127], np.int8)
    drawn = np.concatenate([groups_of(sampler, sampler.arrange(0, KEY, s)[0]) for s in range(12)])
    seen = np.unique(drawn, axis=0, return_counts=True)[1]
    assert len(seen) == 60
    assert stats.chisquare(seen).pvalue > 1e-4


def groups_of(sampler, drawn):
    columns = drawn.reshape(len(drawn), -1, ROWS, COLUMNS).transpose(0, 1, 3, 2)
    held = columns[:, np.arange(ROWS) <= sampler.last[..., None]]
    return np.searchsorted(sampler.cuts, held, "right") - 1


@pytest.mark.parametrize("test", ["kruskal", "lepage", "klotz", "jonckheere", "median_trend"])
@pytest.mark.parametrize("seed", range(6))
def test_labels_give_the_tallies_of_their_arrangement(test, seed, monkeypatch):
    monkeypatch.setattr(labels, "STREAM_BYTES", 2**17)
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1500, 9000, 2 + seed)
    edges = [1, 2, 3, 5, 40, 127, 128, 129, 256, 300]  # runs about as long as a column
    runs = rng.choice([[1], [1, 1, 1, 2], edges, edges, [1, 4000], [128]][seed], sizes.sum())
    values = np.repeat(np.arange(len(runs)), runs)[: sizes.sum()]
    samples = np.split(rng.permutation(values), np.cumsum(sizes)[:-1])
    model = getattr(er, test)(*samples, method="asymptotic").null.model
    sampler = label_sampler(model)
    groups = groups_of(sampler, sampler.arrange(0, KEY, seed)[0])
    assert all(np.array_equal(np.bincount(one), sizes) for one in groups)
    expected = model.tallies(groups)
    for isa in range(len(machine.instruction_sets())):
        assert np.array_equal(sampler.tallies(isa, KEY, seed), expected)


def holed(rng):
    table = rng.normal(size=(60_000, 4)).round(1)
    return np.where(rng.random(table.shape) < 0.2, np.nan, table)


LARGE = {
    "kruskal": ("labels", lambda rng: [rng.normal(size=n) for n in (9000, 30_000, 4000)]),
    "jonckheere": ("labels", lambda rng: rng.integers(900, size=(3, 20_000))),
    "median_trend": ("labels", lambda rng: rng.normal(size=(3, 20_000))),
    "skillings_mack": ("block counts", lambda rng: [holed(rng)]),
}


@pytest.mark.parametrize(
    ("test", "design", "kind"),
    [
        ("kruskal", [10] * 3, Sampler),
        ("kruskal", [50_000] * 4, labels.ScoreLabels),
        ("kruskal", [5, 90_000, 90_000], Sampler),
        ("friedman", er.complete_blocks(5, 50_000), block_counts.BlockCounts),
    ],
)
def test_the_sampler_suits_the_design(test, design, kind):
    assert type(samplers.sampler_of(er.null_distribution(test, design).model)) is kind


@pytest.mark.parametrize("test", LARGE)
def test_large_designs_draw_alike_everywhere_and_as_dealing_does(test, monkeypatch, only_sampler):
    sampler, data = LARGE[test]
    null = getattr(er, test)(*data(np.random.default_rng(0)), method="asymptotic").null
    only_sampler(sampler)
    samples = []
    for workers, name in enumerate([*machine.instruction_sets(), "portable"], 1):
        monkeypatch.setenv("EXACTRANK_SIMD", name)
        with running(workers) as run:
            samples.append(Draws(null.model, 7).values(2000, run))
    assert all(np.array_equal(other, samples[0]) for other in samples[1:])
    with running() as run:
        coordinates = Draws(null.model, 7).coordinates(2000, run)
        only_sampler("lanes")
        dealt = Draws(null.model, 7).values(2000, run)
    assert stats.ks_2samp(samples[0], dealt).pvalue > 1e-4
    reduced = null.model.form.reduce(coordinates) if null.model.form else coordinates[:, 0]
    assert reduced == pytest.approx(samples[0])


def test_a_long_table_is_ranked_within_its_blocks():
    table = np.random.default_rng(0).integers(9, size=(4000, 4))
    expected = stats.friedmanchisquare(*table.T).statistic
    assert er.friedman(table, method="asymptotic").statistic == pytest.approx(expected)


def test_a_stream_of_one_shuffle_shares_nothing_between_threads():
    null = er.null_distribution("cramervonmises_2samp", [70_000, 70_000], method="monte_carlo")
    assert ShuffleSampler(null.model).stream_length == 1
    alone, together = (null.using("monte_carlo", workers=n).rvs(60, rng=1) for n in (1, 2))
    assert alone.tolist() == together.tolist() == null.rvs(60, rng=1).tolist()


@pytest.mark.parametrize("k", [2, 3, 4, 5, 9])
def test_dealt_tables_have_hypergeometric_cells_on_every_instruction_set(k):
    table = np.random.default_rng(k).integers(1, [[900], [9], [2000]], size=(3, k))
    sampler = TableSampler(er.chi2_contingency(table, method="asymptotic").null.model, deals=True)
    (rows, columns), drawn = sampler.margins[0], sampler.tallies(0, KEY, 3)
    for isa in range(len(machine.instruction_sets())):
        assert np.array_equal(sampler.tallies(isa, KEY, 3), drawn)
    assert (drawn.sum(1) == columns).all() and (drawn.sum(2) == rows).all()
    for i, j in np.ndindex(drawn.shape[1:]):
        law, points = stats.hypergeom(table.sum(), rows[i], columns[j]), np.unique(drawn[:, i, j])
        shares = (drawn[:, i, j, None] <= points).mean(0)
        assert abs(shares - law.cdf(points)).max() < 2.5 / np.sqrt(len(drawn))
