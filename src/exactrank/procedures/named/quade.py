"""Quade's and Cochran's relatives of Friedman's test."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from ...design.assembly import require_complete
from ...design.decimals import exact_decimals
from ...design.observations import Observations
from ...docstrings import public
from ...statistics.score_model import ScoreModel, centred_scores
from ...statistics.score_sums import Scores
from ...statistics.standardized import quadratic
from ..calls import on_blocks
from ..estimation.effect_sizes import KENDALLS_W
from ..options import Options
from ..registry import Procedure, register
from ..results.result import Result


def _quade(data: Observations) -> ScoreModel:
    require_complete(data, "quade")
    data.require_numbers("quade (but not friedman)")
    ends = exact_decimals(data.values.reshape(data.counts.shape)[:, [0, -1]]).whole
    _, which, runs = np.unique(ends[:, 1] - ends[:, 0], return_inverse=True, return_counts=True)
    weights = (2 * np.cumsum(runs) - runs + 1)[which]  # doubled midranks
    scores = Scores(
        data.counts, data.doubled_midranks() * weights[data.blocks, None], True, (0.25,)
    )
    return replace(quadratic(scores), names=("weighted rank",), aspects=("",))


def _cochran(data: Observations) -> ScoreModel:
    require_complete(data, "cochran_q", ", but skillings_mack takes any cells")
    if not (is_valid := (data.values == 0) | (data.values == 1)).all():
        row = is_valid.argmin()
        raise ValueError(
            f"cochran_q needs values of 0 and 1, and block {data.block_labels[data.blocks[row]]!r} "
            f"has {data.values[row, 0]}; friedman takes any"
        )
    scores = centred_scores(data.counts, data.values.astype(np.int64), True, (1.0,))
    return replace(quadratic(scores), names=("values",), aspects=("",))


QUADE = register(
    Procedure(
        "quade",
        "Quade",
        _quade,
        blocked=True,
        complete=True,
        depends_on="ties",
        block_keys=lambda tables: np.ptp(tables, axis=-1),
    )
)
COCHRAN_Q = register(
    Procedure(
        "cochran_q",
        "Cochran Q",
        _cochran,
        blocked=True,
        complete=True,
        depends_on="values",
        effect_size=KENDALLS_W,
    )
)


@public
def quade(
    values: Any, treatments: Any = None, blocks: Any = None, **options: Unpack[Options]
) -> Result:
    """Quade's test: ranks within blocks, weighted by the rank of each block's range.

    The null hypothesis is that the treatments are exchangeable within each block. The statistic is
    the chi-square form, of which Quade's F is an increasing function.

    Examples
    --------
    >>> quade([[1, 2, 3], [2, 4, 5], [0, 3, 9]]).pvalue_fraction
    Fraction(1, 36)
    """
    return on_blocks(QUADE, values, treatments, blocks, options)


@public
def cochran_q(
    values: Any, treatments: Any = None, blocks: Any = None, **options: Unpack[Options]
) -> Result:
    """Cochran's Q for values of 0 and 1 in complete blocks; with two treatments, McNemar's test.

    The null hypothesis is that the treatments are exchangeable within each block. Q is
    `friedman`'s.

    Examples
    --------
    >>> cochran_q([[0, 0, 1], [0, 1, 1], [0, 0, 1], [1, 1, 1]]).pvalue_fraction
    Fraction(2, 9)
    """
    return on_blocks(COCHRAN_Q, values, treatments, blocks, options)
