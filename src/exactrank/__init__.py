"""Exact and Monte Carlo permutation distributions of rank tests, ties included."""

from .errors import DeclinedError, ExactRankWarning, TooLargeError
from .model.contrasts import adjacent_weights, optimal_weights
from .model.design import complete_blocks
from .null.distribution import CriticalValue, NullDistribution
from .procedures.friedman import friedman, page
from .procedures.jonckheere import jonckheere
from .procedures.median_trend import median_trend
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
from .procedures.pairwise import Comparisons
from .procedures.registry import available_tests
from .procedures.result import Result
from .procedures.run import analyze, null_distribution
from .procedures.sen import sen
from .procedures.skillings_mack import skillings_mack, skillings_mack_trend

__version__ = "0.1.0"
