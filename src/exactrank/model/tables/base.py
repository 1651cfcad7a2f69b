"""What the statistics of tables share."""

import numpy as np

from ..base import Model


def central_table(counts: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Runs × groups, near the expected counts in every block."""
    rows, blocks, open_ = [], iter(counts), 0 * counts[0]
    for length in runs.tolist():
        open_ = open_ if open_.any() else next(blocks)
        rows.append(np.diff((open_.cumsum() * length + open_.sum() // 2) // open_.sum(), prepend=0))
        open_ = open_ - rows[-1]
    return np.array(rows)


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
