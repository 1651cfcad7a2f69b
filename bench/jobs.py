"""The timed jobs, their peers and their targets. Each call is a whole public call on new data."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import peers

import exactrank as er

BARLEY = Path(__file__).parents[1] / "docs" / "examples" / "barley.csv"


@dataclass(frozen=True)
class Race:
    """One thread against a peer, on groups × observations of normal data."""

    name: str
    shape: tuple[int, int]
    ours: Callable
    peer: str
    theirs: str | Callable  # an R expression, or a function of the data
    target: float | None
    decimals: int = 12
    grid: int = 0  # if set, values are multiples of its inverse, so that floats subtract exactly

    def data(self, rng):
        shifts = np.linspace(0, 2.5 / np.sqrt(self.shape[1]), self.shape[0])[:, None]
        values = rng.normal(shifts, size=self.shape)
        return np.rint(values * self.grid) / self.grid if self.grid else values.round(self.decimals)

    def time_peer(self, data):
        """The peer's best time. Its p-value must agree with ours, or the race means nothing."""
        timer = peers.time_r if isinstance(self.theirs, str) else peers.time_python
        seconds, pvalue = timer(self.theirs, data, 2)
        assert abs(pvalue - self.ours(data).pvalue) < 1e-7, self.name
        return seconds


def one_way(test, **options):
    return lambda data, workers=1: test(*data, workers=workers, **{"method": "exact", **options})


def in_blocks(test, **options):
    return lambda data, workers=1: test(data.T, workers=workers, **{"method": "exact", **options})


def lower_end(data, workers=1):
    """The end of the interval stands where the other races have their p-value."""
    result = er.mannwhitneyu(*data, method="exact", workers=workers)
    return SimpleNamespace(method=result.method, pvalue=result.confidence_interval().low)


def in_strata(data, workers=1):
    groups, places = np.indices(data.shape).reshape(2, -1)
    return er.van_elteren(data.ravel(), groups, places % 2, method="exact", workers=workers)


def steel(data, workers=1):
    result = er.kruskal(*data, method="asymptotic", workers=workers)
    found = result.pairwise(control=1, ranking="pairwise", method="exact")
    return SimpleNamespace(method=found.method, pvalue=min(row[4] for row in found.rows))


def qn(test, method, n):
    return f'qn.test(samples, test = "{test}", method = "{method}", Nsim = {n})$qn[3]'


RACES = [
    Race(
        "Exact Kruskal-Wallis 6,6,6",
        (3, 6),
        one_way(er.kruskal),
        "kSamples",
        qn("KW", "exact", 1e9),
        5000,
    ),
    Race(
        "Exact van der Waerden 6,6,6",
        (3, 6),
        one_way(er.van_der_waerden),
        "kSamples",
        qn("vdW", "exact", 1e9),
        1000,
    ),
    Race(
        "Exact tied Jonckheere 6,6,6",
        (3, 6),
        one_way(er.jonckheere),
        "kSamples",
        'jt.test(samples, method = "exact", Nsim = 1e9)$JT[5]',
        1000,
        decimals=0,
    ),
    Race(
        "Exact tied Wilcoxon 200,200",
        (2, 200),
        one_way(er.kruskal),
        "coin",
        'pvalue(wilcox_test(y ~ g, d, distribution = "exact"))',
        100,
        decimals=1,
    ),
    Race(
        "Exact tied signed-rank, 500 pairs",
        (2, 500),
        one_way(er.wilcoxon),
        "coin",
        'pvalue(wilcoxsign_test(samples[[1]] ~ samples[[2]], distribution = "exact", '
        'zero.method = "Wilcoxon"))',
        20,
        grid=8,
    ),
    Race(
        "Exact interval 50,50",
        (2, 50),
        lower_end,
        "coin",
        'confint(wilcox_test(y ~ g, d, distribution = "exact", conf.int = TRUE))$conf.int[1]',
        20,
    ),
    Race(
        "Exact van Elteren, 2 strata of 60,60",
        (2, 120),
        in_strata,
        "coin",
        "pvalue(independence_test(y ~ g | s, transform(d, s = factor(as.integer(b) %% 2)), "
        "ytrafo = function(x) trafo(x, numeric_trafo = rank_trafo, "
        'block = factor(as.integer(d$b) %% 2)), distribution = "exact"))',
        10,
    ),
    Race(
        "Exact logrank 18,18",
        (2, 18),
        lambda data, workers=1: er.logrank(
            *data, events=[np.arange(18) % 4 > 0] * 2, method="exact", workers=workers
        ),
        "coin",
        "pvalue(logrank_test(Surv(exp(y), as.integer(b) %% 4 != 1) ~ g, d, "
        'distribution = "exact"))',
        10,
    ),
    Race(
        "Exact Steel 6,6,6",
        (3, 6),
        steel,
        "kSamples",
        'Steel.test(samples, method = "exact", alternative = "two-sided", Nsim = 1e9)$st[3]',
        50,
    ),
    Race("Exact Page 9 x 10", (9, 10), in_blocks(er.page), "SciPy", peers.scipy_page, 30),
    Race(
        "Exact Kruskal-Wallis 5,5,5",
        (3, 5),
        one_way(er.kruskal),
        "SciPy",
        peers.scipy_kruskal,
        None,
    ),
]
UNIT = RACES[0]  # the peer's time for this race is one unit


def tail(test, design, method="exact", **options):
    """The law's tail at the asymptotic 5% point, and its exact 5% constant."""

    def job(question="tail", workers=2):
        null = er.null_distribution(
            test, design, method=method, workers=workers, max_memory=8 * 10**9, **options
        )
        if question == "cut":
            return null.critical_value(0.05).size
        return null.pvalue(null.critical_value_asymptotic(0.05))

    return job


def sen(load):
    def job(question="tail", workers=2):
        options = {"workers": workers, "max_memory": 8 * 10**9}
        if question == "cut":
            null = er.sen(load(), method="asymptotic", **options).null
            return null.using("exact").critical_value(0.05).size
        return er.sen(load(), method="exact", **options).pvalue

    return job


def barley():
    return np.loadtxt(BARLEY, delimiter=",", skiprows=1, usecols=(2, 3)).reshape(6, 5, 2)


def shifted_blocks():
    return np.random.default_rng(1).normal([[0], [0.3], [0.6]], size=(14, 3, 2))


def kruskal_table(question="tail", workers=2):
    designs = er.one_way_designs(groups=3, max_size=10)
    return len(er.critical_table("kruskal", designs, alpha=[0.1, 0.05, 0.01], workers=workers))


def correlation(test, x_runs, y_runs):
    def job(question="tail", workers=2):
        x, y = (np.repeat(np.arange(len(runs)), runs) for runs in (x_runs, y_runs))
        y = np.random.default_rng(0).permutation(y)
        return test(x, y, method="exact", workers=workers, max_memory=8 * 10**9).pvalue

    return job


def dscf(question="tail", workers=2):
    result = er.kruskal(*np.random.default_rng(0).normal(size=(3, 8)), workers=workers)
    return result.pairwise(ranking="pairwise", method="exact").size


ONE_TIE = [1] * 5 + [2] + [1] * 13  # the hardest ties: half ranks, and hardly fewer states
WHOLE_CALLS = {
    "Spearman 20, no ties": (correlation(er.spearman, [1] * 20, [1] * 20), 3),
    "Spearman 20, one tie in each": (correlation(er.spearman, ONE_TIE, ONE_TIE), 3),
    "Kendall 20, one tie in each": (correlation(er.kendall, ONE_TIE, ONE_TIE), 3),
    "Kendall 1,000, no ties": (correlation(er.kendall, [1] * 1000, [1] * 1000), 3),
    "Spearman, 4 x 4 table of 60": (
        correlation(er.spearman, [13, 16, 14, 17], [15, 12, 19, 14]),
        3,
    ),
    "Kendall, 4 x 4 table of 60": (correlation(er.kendall, [13, 16, 14, 17], [15, 12, 19, 14]), 3),
    "DSCF 8,8,8": (dscf, 2),
    "Table of 220 Kruskal-Wallis designs": (kruskal_table, 1),
}
# Name: the job, and the most units that it may take on two threads.
REACH = {
    "Kruskal-Wallis 35,35,35": (tail("kruskal", [35] * 3), 5),
    "Kruskal-Wallis 10,10,10,10": (tail("kruskal", [10] * 4), 10),
    "Lepage 20,20,20": (tail("lepage", [20] * 3), 3),
    "T_SQ 10,10,10": (tail("lepage", [10] * 3, scores="mood"), 10),
    "T_Phi 10,10,10": (tail("lepage", [10] * 3, scores="klotz"), 10),
    "Friedman 5 x 30": (tail("friedman", er.complete_blocks(5, 30)), 3),
    "Friedman 6 x 12": (tail("friedman", er.complete_blocks(6, 12)), 3),
    "Sen, 14 blocks x 3 x 2 responses": (sen(shifted_blocks), 2),
    "Sen, barley": (sen(barley), 5),
    "Median contrast 10,10,10,10": (tail("median_trend", [10] * 4), 0.1),
    "Median contrast 6,6,6,6,6": (tail("median_trend", [6] * 5), 0.1),
    **WHOLE_CALLS,
    "Spectral Kruskal-Wallis 35,35,35": (tail("kruskal", [35] * 3, "spectral"), 0.05),
    "Spectral Kruskal-Wallis 100,100,100": (tail("kruskal", [100] * 3, "spectral"), 0.5),
    "Spectral Kruskal-Wallis 25,25,25,25": (tail("kruskal", [25] * 4, "spectral"), 2),
    "Spectral Friedman 5 x 200": (tail("friedman", er.complete_blocks(5, 200), "spectral"), 1),
}
# The most that `auto` may take on a million rows, in the time of scipy.stats.kruskal on as many:
# half of what commit e75123c takes.
MILLION = {
    "kruskal": 14,
    "lepage": 18,
    "van_der_waerden": 16,
    "jonckheere": 20,
    "median_trend": 15,
    "friedman": 6,
    "page": 6,
    "sen": 13,
    "skillings_mack_trend": 43,
}
