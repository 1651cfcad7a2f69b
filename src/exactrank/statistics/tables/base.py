"""What the statistics of tables share."""

import numpy as np

from ...design.counts import Counts, central_table
from ...design.observations import Observations
from ..base import Model


class TableModel(Model):
    """It defines `of_tables`, and gets the statistic of an arrangement from that."""

    @property
    def reads_tables(self) -> bool:
        """Whether a table of runs by groups is a quick way to it."""
        return True

    @property
    def passes(self) -> float:
        return 2.0 * self.counts.shape[1] + 4

    def tabulate(self, groups: np.ndarray) -> np.ndarray:
        """Return arrangements as … × runs × groups."""
        k, n_cells = self.counts.shape[1], len(self.runs) * self.counts.shape[1]
        cells = groups.reshape(-1, groups.shape[-1]) + k * np.arange(len(self.runs)).repeat(
            self.runs
        )
        cells += n_cells * np.arange(len(cells))[:, None]
        tables = np.bincount(cells.ravel(), minlength=len(cells) * n_cells)
        return tables.reshape(*groups.shape[:-1], -1, k)

    def of_tables(self, tables: np.ndarray) -> np.ndarray:
        """Return the statistic, from how many of each run go to each group: … × runs × groups."""
        raise NotImplementedError

    def of_data(self, data: Observations) -> tuple[float, np.ndarray | None]:
        tables = data.by_runs if isinstance(data, Counts) else None
        return super().of_data(data) if tables is None else (float(self.of_tables(tables)), tables)

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        return self.of_tables(self.tabulate(groups))

    def constant_value(self) -> float:
        return float(self.of_tables(central_table(self.counts, self.runs)))
