"""The public names. `exactrank` loads them on first use, so that `--help` need not."""

from .design.cells import complete_blocks
from .errors import DeclinedError, ExactRankWarning, ImpossibleAnswerError, TooLargeError
from .files.previews import Preview, preview
from .files.reader import read_table
from .inference.distribution import CriticalValue, NullDistribution
from .procedures.by_name import analyze, null_distribution
from .procedures.estimation.estimands import ConfidenceInterval
from .procedures.factorial.call import factorial
from .procedures.features.frames import analyze_many
from .procedures.features.results import Results
from .procedures.named.contingency import (
    chi2_contingency,
    cochran_armitage,
    fisher_exact,
    mantel_haenszel,
    mcnemar,
)
from .procedures.named.correlation import kendall, spearman
from .procedures.named.distributions import (
    anderson_ksamp,
    brunnermunzel,
    cramervonmises_2samp,
    ks_2samp,
)
from .procedures.named.friedman import friedman, friedmanchisquare, page
from .procedures.named.jonckheere import jonckheere
from .procedures.named.linear_trend import linear_trend
from .procedures.named.logrank import logrank, logrank_trend
from .procedures.named.median_trend import median_trend
from .procedures.named.pairs import sign_test, wilcoxon
from .procedures.named.proportions import barnard, boschloo, risk_difference, risk_ratio, zelen
from .procedures.named.quade import cochran_q, quade
from .procedures.named.scale import ansari, conover, fligner, klotz, mood, siegel_tukey
from .procedures.named.score_trend import score_trend
from .procedures.named.scores import (
    brown_mood,
    kruskal,
    lepage,
    savage,
    score_test,
    van_der_waerden,
)
from .procedures.named.sen import rank_manova, sen
from .procedures.named.series import mann_kendall, pettitt
from .procedures.named.shirley import shirley
from .procedures.named.skillings_mack import skillings_mack, skillings_mack_trend
from .procedures.named.strata import van_elteren
from .procedures.named.two_samples import fisher_pitman, mannwhitneyu
from .procedures.named.umbrella import umbrella
from .procedures.named.user_statistic import permutation_test, rank_statistic
from .procedures.posthoc.dose_finding import DoseFinding, step_down_trend
from .procedures.posthoc.pairwise import Comparisons
from .procedures.registry import available_tests
from .procedures.results.result import Result
from .procedures.summary.compare import compare
from .report.reports import write_report
from .report.tables import format_table, write_table
from .statistics.contrasts import adjacent_weights, optimal_weights
from .studies.calibration import calibrate
from .studies.curves import plot_calibration, plot_power
from .studies.designs import one_way_designs
from .studies.efficiency import asymptotic_power, efficiency, noncentrality
from .studies.power import power
from .studies.power_study import power_study
from .studies.sample_size import sample_size
from .studies.tables import critical_table

__all__ = [
    "Comparisons", "ConfidenceInterval", "CriticalValue", "DeclinedError", "DoseFinding",
    "ExactRankWarning", "ImpossibleAnswerError", "NullDistribution", "Preview", "Result", "Results",
    "TooLargeError", "adjacent_weights", "analyze", "analyze_many", "anderson_ksamp", "ansari",
    "asymptotic_power", "available_tests", "barnard", "boschloo", "brown_mood", "brunnermunzel",
    "calibrate", "chi2_contingency", "cochran_armitage", "cochran_q", "compare", "complete_blocks",
    "conover", "cramervonmises_2samp", "critical_table", "efficiency", "factorial", "fisher_exact",
    "fisher_pitman", "fligner", "format_table", "friedman", "friedmanchisquare", "jonckheere",
    "kendall", "klotz", "kruskal", "ks_2samp", "lepage", "linear_trend", "logrank", "logrank_trend",
    "mann_kendall", "mannwhitneyu", "mantel_haenszel", "mcnemar", "median_trend", "mood",
    "noncentrality", "null_distribution", "one_way_designs", "optimal_weights", "page",
    "permutation_test", "pettitt", "plot_calibration", "plot_power", "power", "power_study",
    "preview", "quade", "rank_manova", "rank_statistic", "read_table", "risk_difference",
    "risk_ratio", "sample_size", "savage", "score_test", "score_trend", "sen", "shirley",
    "siegel_tukey", "sign_test", "skillings_mack", "skillings_mack_trend", "spearman",
    "step_down_trend", "umbrella", "van_der_waerden", "van_elteren", "wilcoxon", "write_report",
    "write_table", "zelen",
]  # fmt: skip
