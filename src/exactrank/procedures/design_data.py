"""Data that stand for a design, for laws and studies without observations."""

from typing import Any

import numpy as np

from .. import checks
from ..model.design import as_counts, check_size
from ..model.observations import Observations, check_ties
from .registry import Procedure


def _n_pairs(procedure: Procedure, design: Any) -> int:
    if np.ndim(design) == 2 and (counts := as_counts(design)).shape[1] == 2 and (counts == 1).all():
        return len(counts)
    if np.size(design) != 1:
        raise ValueError(
            f"the design of {procedure.name} is one number, that of the pairs; got {design!r}"
        )
    n = checks.whole_number("the number of pairs", np.ravel(design).tolist()[0])
    check_size(2 * n, n, 2)
    return n


def _ranks(n: int, ties: Any) -> np.ndarray:
    runs = np.ones(n, np.int64) if ties is None else check_ties(ties, np.array([n]))
    return np.repeat(np.arange(1, len(runs) + 1), runs)


def design_data(procedure: Procedure, design: Any, ties: Any = None) -> Observations:
    """The ties of pairs are those of the differences' sizes, or a pattern for each variable."""
    if procedure.pairing == "differences":
        sizes = _ranks(_n_pairs(procedure, design), ties)
        return Observations.of_table(np.column_stack([sizes, 0 * sizes]))
    if procedure.pairing == "variables":
        n = _n_pairs(procedure, design)
        patterns = [None, None] if ties is None else list(ties) if np.iterable(ties) else []
        if len(patterns) != 2 or any(map(checks.is_number, patterns)):
            raise ValueError(
                f"the ties of {procedure.name} are two patterns, one for each variable"
            )
        return Observations.of_table(np.column_stack([_ranks(n, one) for one in patterns]))
    data = Observations.of_design(design, ties)
    if not procedure.blocked and len(data.counts) > 1:
        raise ValueError(
            f"{procedure.name} is a one-way test: its design is a sequence of group "
            "sizes, not a matrix"
        )
    if procedure.complete and len(data.counts) == 1 and (data.counts != 1).any():
        raise ValueError(
            f"{procedure.name} needs a block design, such as complete_blocks("
            "treatments=4, blocks=10), or 4x10 on the command line"
        )
    if procedure.block_keys and (data.counts == 1).all():  # each block gets a range of its own
        table = data.side_by_side() - data.side_by_side().min(1, keepdims=True)
        ranges = np.arange(1, len(table) + 1)[:, None] + table.shape[1]
        return Observations.of_table(
            np.where(table == table.max(1, keepdims=True), ranges * (table > 0), table)
        )
    return data


def design_options(procedure: Procedure, options: dict[str, Any]) -> dict[str, Any]:
    """A design stands for the differences less mu."""
    return {name: value for name, value in options.items() if name != "mu" or not procedure.pairing}
