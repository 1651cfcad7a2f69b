"""The public names. `exactrank` loads them on first use, so that `--help` need not."""

from .errors import DeclinedError, ExactRankWarning, ImpossibleAnswerError, TooLargeError
from .features.batch import Results
from .features.frames import analyze_many
from .io.previews import Preview, preview
from .io.reader import read_table
from .io.write.tables import format_table
from .model.contrasts import adjacent_weights, optimal_weights
from .model.design import complete_blocks
from .null.distribution import CriticalValue, NullDistribution
from .procedures.by_name import analyze, null_distribution
from .procedures.correlation import kendall, spearman
from .procedures.estimands import ConfidenceInterval
from .procedures.friedman import friedman, friedmanchisquare, page
from .procedures.jonckheere import jonckheere
from .procedures.linear_trend import linear_trend
from .procedures.logrank import logrank
from .procedures.median_trend import median_trend
from .procedures.more_blocks import cochran_q, quade
from .procedures.more_scores import conover, fligner, savage, siegel_tukey
from .procedures.oneway import (
    ansari,
    brown_mood,
    klotz,
    kruskal,
    lepage,
    mood,
    score_test,
    van_der_waerden,
)
from .procedures.pairs import sign_test, wilcoxon
from .procedures.pairwise import Comparisons
from .procedures.registry import available_tests
from .procedures.result import Result
from .procedures.sen import sen
from .procedures.skillings_mack import skillings_mack, skillings_mack_trend
from .procedures.strata import van_elteren
from .procedures.two_samples import fisher_pitman, mannwhitneyu
from .procedures.umbrella import umbrella
from .studies.calibration import calibrate, plot_calibration
from .studies.designs import one_way_designs
from .studies.efficiency import asymptotic_power, efficiency, noncentrality
from .studies.power import plot_power, power
from .studies.sample_size import sample_size
from .studies.tables import critical_table

__all__ = [
    "Comparisons",
    "ConfidenceInterval",
    "CriticalValue",
    "DeclinedError",
    "ExactRankWarning",
    "ImpossibleAnswerError",
    "NullDistribution",
    "Preview",
    "Result",
    "Results",
    "TooLargeError",
    "adjacent_weights",
    "analyze",
    "analyze_many",
    "ansari",
    "asymptotic_power",
    "available_tests",
    "brown_mood",
    "calibrate",
    "cochran_q",
    "complete_blocks",
    "conover",
    "critical_table",
    "efficiency",
    "fisher_pitman",
    "fligner",
    "format_table",
    "friedman",
    "friedmanchisquare",
    "jonckheere",
    "kendall",
    "klotz",
    "kruskal",
    "lepage",
    "linear_trend",
    "logrank",
    "mannwhitneyu",
    "median_trend",
    "mood",
    "noncentrality",
    "null_distribution",
    "one_way_designs",
    "optimal_weights",
    "page",
    "plot_calibration",
    "plot_power",
    "power",
    "preview",
    "quade",
    "read_table",
    "sample_size",
    "savage",
    "score_test",
    "sen",
    "siegel_tukey",
    "sign_test",
    "skillings_mack",
    "skillings_mack_trend",
    "spearman",
    "umbrella",
    "van_der_waerden",
    "van_elteren",
    "wilcoxon",
]
