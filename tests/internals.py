"""The one file of the tests that knows where the package keeps its inner parts.

A test goes through the public calls, and conftest.py's fixtures force an engine on them. These
names serve what those cannot reach: an engine's own offer, a size limit, or a planted fault.
"""

from exactrank.cli import output
from exactrank.cli.app import COMMANDS
from exactrank.cli.layout import Layout
from exactrank.design.decimals import whole_dot, whole_sum
from exactrank.design.observations import Observations
from exactrank.engines import cache, costs, far_sums, large_subsets, planner, untied
from exactrank.engines.crossed.parts import axes_of
from exactrank.engines.exact import arrangements, extreme_paths, near_separation
from exactrank.engines.exact import split as split_engine
from exactrank.engines.exact.split import halves as split_halves
from exactrank.engines.exact.states import table_counts
from exactrank.engines.exact.states.state_estimates import Estimator
from exactrank.engines.exact.states.state_tables import Dealer, list_steps
from exactrank.engines.exact.subset_sums import Subset, SubsetSums
from exactrank.engines.far_tables import log_bound
from exactrank.engines.law import Tail, running_sums
from exactrank.engines.laws.integer_total import TotalLaw
from exactrank.engines.laws.searched import SearchedLaw
from exactrank.engines.sampling import block_counts, labels, monte_carlo, samplers
from exactrank.engines.sampling import monte_carlo as driver
from exactrank.engines.sampling.climbing import annealing, multilevel
from exactrank.engines.sampling.monte_carlo import Draws, clopper_pearson
from exactrank.engines.sampling.shuffles import ShuffleSampler
from exactrank.engines.sampling.tables import TableSampler
from exactrank.engines.series import lattice_points
from exactrank.engines.spectral import law as spectral_law
from exactrank.engines.spectral.tilted_line import TiltedLine
from exactrank.engines.spectral.tilted_sectors import TiltedSectors
from exactrank.errors import DeclinedError
from exactrank.files.formats import sheet
from exactrank.files.ledger import Ledger
from exactrank.inference import guard, methods, policy, solver
from exactrank.inference.constants import safe_constant
from exactrank.inference.settings import Settings
from exactrank.kernels.exact import (
    blocks_dense,
    count_walk,
    integer_total,
    oneway_dense,
    split,
    state_tables,
    subset_sums,
)
from exactrank.kernels.exact.rank_subsets import rank_subsets
from exactrank.kernels.sampling.labels import COLUMNS, ROWS
from exactrank.kernels.sampling.monte_carlo import Sampler
from exactrank.kernels.spectral import characteristic
from exactrank.procedures import quick, registry
from exactrank.procedures.calls import on_blocks, on_pairs, on_samples
from exactrank.procedures.estimation.estimands import ConfidenceInterval, Estimand
from exactrank.procedures.features.batch import Job
from exactrank.procedures.features.block_sums import BlockTest
from exactrank.procedures.posthoc import letters
from exactrank.procedures.registry import PROCEDURES
from exactrank.procedures.results.sentences import p_phrase
from exactrank.procedures.series import slope
from exactrank.statistics import base as model_base
from exactrank.statistics.exact_value import ExactQuadratic
from exactrank.statistics.forms import Form, Shape
from exactrank.statistics.limits import ChiSquare, NormalRange
from exactrank.statistics.moments import exact_moments, in_floats
from exactrank.statistics.numbers import order_statistics
from exactrank.statistics.paths.bridges import WeightedChiSquares
from exactrank.statistics.score_model import ScoreModel, centred_scores
from exactrank.statistics.scores import NAMED, as_scores, score_column, tied_scores
from exactrank.statistics.standardized import covariance, quadratic
from exactrank.statistics.tallies import correlations
from exactrank.statistics.tallies.path_model import PathModel, Rule
from exactrank.studies import tables
from exactrank.studies.kept_features import KeptFeatures
from exactrank.studies.simulation import Simulation
from exactrank.system import blas, control_groups, machine, runtime
from exactrank.system import progress as bars
from exactrank.system.runtime import Runtime, running
