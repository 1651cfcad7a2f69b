"""Spearman's ρ and Kendall's τ-b. One variable's distinct values are the groups, and the other
is ranked, so these are trend statistics with up to as many groups as observations."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...design.decimals import whole_dot
from ...design.observations import Observations
from ...kernels.sampling.shuffle import concordance
from ..forms import Form, Shape
from ..limits import Constant, Normal
from ..score_model import ScoreModel
from ..score_sums import Scores
from .pair_counts import jonckheere_model
from .path_model import PathModel

FEW_GROUPS = 24  # up to here, the samplers that keep something for each group are the quicker


def _doubled_midranks(runs: np.ndarray) -> np.ndarray:
    return 2 * np.cumsum(runs) - runs - runs.sum()


@dataclass(frozen=True, eq=False)
class Spearman(ScoreModel):
    @property
    def has_many_groups(self) -> bool:
        return self.counts.shape[1] > FEW_GROUPS

    @classmethod
    def of(cls, data: Observations) -> "Spearman":
        sizes, n = data.counts[0], len(data.values)
        x, y = _doubled_midranks(sizes), _doubled_midranks(data.runs)
        squares = whole_dot(sizes, x**2) * whole_dot(data.runs, y**2)
        unit = int(np.gcd.reduce(x)) or 1
        sd = 1 / math.sqrt(n - 1) if squares else 0.0
        return cls(
            Scores(data.counts, np.repeat(y, data.runs)[:, None], True),
            Form.linear(Shape.SIGNED, x // unit, unit / math.sqrt(squares or 1)),
            Normal(0.0, sd) if sd else Constant(),
            sd,
        )

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        totals = self.group_coefficients()[groups] @ self.scores.values[:, 0]
        return np.clip(self.of_totals(totals.ravel()), -1, 1).reshape(totals.shape)

    def half_step(self) -> float:
        """It is 1 in the sum of the squared differences of the ranks, as in R."""
        n = len(self.scores.values)
        return 6 / (n**3 - n) if n > 1 else 0.0


@dataclass(frozen=True, eq=False)
class Kendall(PathModel):
    @property
    def has_many_groups(self) -> bool:
        return self.counts.shape[1] > FEW_GROUPS

    @classmethod
    def of(cls, data: Observations) -> "Kendall":
        model, n = jonckheere_model(data), len(data.values)
        untied_x, untied_y = (
            (n * n - int(runs @ runs)) // 2 for runs in (data.counts[0], data.runs)
        )
        # The concordant pairs less the discordant ones are 2 J - untied_x.
        scale = 1 / math.sqrt(untied_x * untied_y or 1)
        sd = 2 * scale * model.sd
        copied: dict[str, Any] = {field.name: getattr(model, field.name) for field in fields(model)}
        limit = Normal(0.0, sd) if sd else Constant()
        copied.update(scale=scale, offset=-scale * untied_x, sd=sd, limit=limit)
        return cls(**copied)

    @property
    def centre(self) -> float:
        return 0.0

    def tallies(self, groups: np.ndarray) -> np.ndarray:
        starts, k = np.append(0, np.cumsum(self.runs)), self.counts.shape[1]
        rows = groups.reshape(-1, groups.shape[-1]).astype(np.int32)
        return np.reshape([concordance(row, starts, k) for row in rows], (*groups.shape[:-1], 1))

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        values = np.clip(self.scale * (self.tallies(groups) - self.tally_means)[..., 0], -1, 1)
        return values if self.shape == Shape.SIGNED else abs(values)


@dataclass(frozen=True, eq=False)
class Concordance(Kendall):
    """Kendall's S: the concordant pairs less the discordant ones."""

    @classmethod
    def of(cls, data: Observations) -> "Concordance":
        model = jonckheere_model(data)
        sd, limit = 2 * model.sd, Normal(0.0, 2 * model.sd) if model.sd else Constant()
        copied: dict[str, Any] = vars(model) | {
            "scale": 1.0,
            "offset": -model.tally_means[0],
            "sd": sd,
            "limit": limit,
        }
        return cls(**{field.name: copied[field.name] for field in fields(model)})

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        return self.of_tallies(self.tallies(groups))
