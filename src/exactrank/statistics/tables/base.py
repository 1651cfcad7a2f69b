"""What the statistics of tables share."""

import numpy as np

from ...design.counts import central_table
from ..base import Model


class TableModel(Model):
    """It defines `of_tables`, and gets the statistic of an arrangement from that."""

    aspects = ()

    @property
    def reads_tables(self) -> bool:
        return True

    @property
    def passes(self) -> float:
        return 2.0 * self.counts.shape[1] + 4

    def tabulate(self, groups: np.ndarray) -> np.ndarray:
        """Arrangements as … × runs × groups."""
        k, n_cells = self.counts.shape[1], len(self.runs) * self.counts.shape[1]
        cells = groups.reshape(-1, groups.shape[-1]) + k * np.arange(len(self.runs)).repeat(
            self.runs
        )
        cells += n_cells * np.arange(len(cells))[:, None]
        tables = np.bincount(cells.ravel(), minlength=len(cells) * n_cells)
        return tables.reshape(*groups.shape[:-1], -1, k)

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        return self.of_tables(self.tabulate(groups))

    def constant_value(self) -> float:
        return float(self.of_tables(central_table(self.counts, self.runs)))
