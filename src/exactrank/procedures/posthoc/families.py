"""A family of comparisons: which pairs, how they are ranked, and the laws of their maxima."""

import itertools
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from ... import checks
from ...design.inputs.labels import position_of
from ...design.observations import Observations
from ...inference.distribution import NullDistribution
from ...remedies import either
from ...statistics.base import Model
from ...statistics.forms import Form, Shape
from ...statistics.limits import Limit, ManyToOne, NormalRange, SomePairs
from ...statistics.score_functions import NAMED
from ...statistics.score_model import ScoreModel
from ...statistics.score_sums import Scores
from ...statistics.standardized import one_comparison, pairwise_maximum
from ...statistics.tallies.pair_ranks import SignedRankPairs, mann_whitney_pairs
from ...stored import Stored, cached
from ..registry import Procedure

RANKINGS = ("joint", "pairwise")
ALTERNATIVES = ("two-sided", "less", "greater")
MAX_RANKED_PAIRS = 1225  # all pairs of 50 groups
# The scores that are lower in a larger, more spread or longer-lived sample.
FALLING = {"logrank", *(name for name, score in NAMED.items() if score.sign < 0)}


class Rules(NamedTuple):
    """The keywords of `Result.pairwise`."""

    control: Any = None
    ranking: str = "joint"
    step_down: bool = False
    alternative: str = "two-sided"
    protected: bool = False

    @classmethod
    def split(
        cls, options: dict[str, Any], pairwise: bool
    ) -> tuple["Rules | None", dict[str, Any]]:
        """Return a study's keywords, as those of the comparisons and those of the test."""
        has_control = options.get("control") is not None
        names = [name for name in cls._fields if name != "alternative" or has_control]
        given = {name: options[name] for name in names if options.get(name) is not None}
        rules, rest = cls(**given), {name: options[name] for name in options if name not in names}
        return rules if pairwise or rules != cls() else None, rest

    def describe(self) -> str:
        changed = {name: x for name, x in self._asdict().items() if x != self._field_defaults[name]}
        return " ".join(f"{name}={value}" for name, value in changed.items())

    def check(self, procedure: Procedure) -> None:
        if procedure.layout.is_table or procedure.layout.is_series:
            raise ValueError(f"{procedure.name} has no pairwise comparisons")
        if procedure.layout.is_paired:
            raise ValueError(f"{procedure.name} makes one comparison only; for more, use friedman")
        if procedure.needs.trend:
            raise ValueError(
                f"{procedure.name} tests a trend and has no pairwise comparisons; use "
                + ("skillings_mack" if procedure.needs.blocked else "kruskal")
                + f", or for the no-effect dose {either('--step-down alone', 'step_down_trend')}"
            )
        checks.one_of("ranking", self.ranking, RANKINGS)
        checks.one_of("alternative", self.alternative, ALTERNATIVES)
        for name in ("step_down", "protected"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise ValueError(f"{name} must be True or False; got {getattr(self, name)!r}")
        if self.alternative != "two-sided" and self.control is None:
            raise ValueError(
                "one-sided comparisons need a control= to take their direction from; for ordered "
                "groups use a trend test such as jonckheere or page"
            )


def maximum_law(null: NullDistribution, of_means: bool) -> NullDistribution:
    """Return the law of the largest |D|, on the scores and with the settings of a test's law."""
    return _with_model(null, pairwise_maximum(cast(ScoreModel, null.model), of_means))


def _with_model(null: NullDistribution, model: Model) -> NullDistribution:
    title = f"{null.title}, largest pairwise {'|D|' if model.shape == Shape.LARGEST else 'D'}"
    return replace(null, model=model, side="upper", title=title, is_doubled=False)


def _one_pair(data: Observations, pair: np.ndarray, shape: Shape, limit: Limit) -> Model:
    """Model one pair's law. The other groups matter only as one, and only through the ties."""
    m, n = data.counts[0, pair].tolist()
    if len(data.runs) < len(data.values):
        merged = replace(data, counts=np.array([[m, n, len(data.values) - m - n]]))
        return mann_whitney_pairs(merged, np.array([[0, 1]]), shape, limit)
    ranks = Scores(np.array([[m, n]]), np.arange(1 - m - n, m + n, 2)[:, None], True)
    return one_comparison(
        ranks, np.array([1, -1]) * (1.5 / (m * n * (m + n + 1))) ** 0.5, shape, limit
    )


def _check_ranked_apart(
    test: ScoreModel, data: Observations | None, is_blocked: bool, n_pairs: int
) -> None:
    advice = "; use ranking='joint'"
    if data is None:
        raise ValueError("ranking='pairwise' needs the data; run the test again")
    if n_pairs > MAX_RANKED_PAIRS:
        raise ValueError(f"{n_pairs:,} pairs is past the limit of {MAX_RANKED_PAIRS:,}{advice}")
    if test.kinds not in [("wilcoxon",), ("rank",), ("weighted rank",)]:
        raise ValueError(
            f"ranking='pairwise' compares the ranks of one response{advice}, or "
            + ("friedman" if is_blocked else "kruskal")
        )
    if is_blocked:
        if (data.counts != 1).any():
            raise ValueError(f"ranking='pairwise' needs one observation in every cell{advice}")
        data.require_numbers("ranking='pairwise' in blocks (but not 'joint')")


@dataclass(frozen=True, eq=False)
class Family(Stored):
    """Its coordinates run over the pairs, and within each pair over the scores."""

    test: NullDistribution
    data: Observations | None
    is_blocked: bool
    control: int | None
    is_joint: bool
    direction: int  # 1 if treatments are sought above the control, -1 below, and 0 on either side

    @classmethod
    def of(
        cls,
        procedure: Procedure,
        test: NullDistribution,
        data: Observations | None,
        labels: tuple[Any, ...],
        rules: Rules,
    ) -> "Family":
        rules.check(procedure := procedure.for_data(data))
        if not isinstance(test.model, ScoreModel):
            raise ValueError(f"{procedure.name} has no scores to compare; use kruskal")
        control = None if rules.control is None else position_of(rules.control, labels, "control")
        direction = {"two-sided": 0, "less": -1, "greater": 1}[rules.alternative]
        family = cls(
            test, data, procedure.needs.blocked, control, rules.ranking == "joint", direction
        )
        if not family.is_joint:
            _check_ranked_apart(test.model, data, procedure.needs.blocked, len(family.pairs))
        return family

    @cached
    def _is_compared(self) -> np.ndarray:
        """Whether each of all the pairs is compared."""
        return np.array([self.control is None or self.control in pair for pair in self._all_pairs])

    @cached
    def _all_pairs(self) -> np.ndarray:
        return np.array(list(itertools.combinations(range(self.test.model.counts.shape[1]), 2)))

    @cached
    def pairs(self) -> np.ndarray:
        return self._all_pairs[self._is_compared]

    @property
    def n_scores(self) -> int:
        return len(self.test.model.scored.names)

    @cached
    def signs(self) -> np.ndarray:
        """They turn the first group less the second into coordinates."""
        if not self.direction:
            return np.ones(len(self.pairs) * self.n_scores, np.int64)
        kinds = self.test.model.scored.kinds or ("",) * self.n_scores
        by_score = [-1 if kind in FALLING else 1 for kind in kinds]
        by_pair = np.where(self.pairs[:, 0] == self.control, -1, 1)
        return self.direction * np.outer(by_pair, by_score).ravel()

    @property
    def shape(self) -> Shape:
        return Shape.GREATEST if self.direction else Shape.LARGEST

    def extremeness(self, coordinates: np.ndarray) -> np.ndarray:
        return coordinates if self.direction else abs(coordinates)

    def alike(self, kept: np.ndarray) -> list[list[int]]:
        """Gather those of these coordinates of joint ranks that have one law."""
        kinds, counts = defaultdict(list), self.test.model.counts
        for index in kept.tolist():
            pair, score = divmod(index, self.n_scores)
            kinds[counts[:, self.pairs[pair]].tobytes(), score, self.signs[index]].append(index)
        return list(kinds.values())

    def limit(self, kept: np.ndarray) -> Limit:
        sizes = self.test.model.counts.sum(0)
        if self.control is None:
            of_all = NormalRange(len(sizes), self.n_scores)
            return of_all if len(kept) == len(self.signs) else SomePairs(len(kept), of_all)
        pairs, scores = np.divmod(kept, self.n_scores)
        shares = 1 - sizes[self.control] / sizes[self.pairs[pairs]].sum(1)
        by_score = (tuple(shares[scores == score].tolist()) for score in np.unique(scores))
        return ManyToOne(tuple(by_score), not self.direction)

    @cached
    def _joint(self) -> ScoreModel:
        model = pairwise_maximum(cast(ScoreModel, self.test.model), not self.is_blocked)
        if self.control is None:
            return model
        rows = model.form.restricted(np.flatnonzero(np.repeat(self._is_compared, self.n_scores)))
        form = Form.general(self.shape, rows.matrix() * self.signs[:, None], symmetric=False)
        return replace(
            model,
            form=form,
            limit=self.limit(np.arange(len(self.signs))) if model.sd else model.limit,
        )

    def _model(self, kept: np.ndarray) -> Model:
        limit = self.limit(kept)
        if not self.is_joint:
            assert self.data is not None
            pairs = np.where(self.signs[:, None] > 0, self.pairs, self.pairs[:, ::-1])[kept]
            if len(kept) == 1 and not self.is_blocked and len(self.pairs) > 1:
                return _one_pair(self.data, pairs[0], self.shape, limit)
            build = SignedRankPairs.of if self.is_blocked else mann_whitney_pairs
            return build(self.data, pairs, self.shape, limit)
        model = self._joint
        if not model.sd or model.is_linear:
            return model
        if len(kept) == 1:
            row = model.form.restricted(kept).matrix()[0]
            if np.count_nonzero(row) != 1:
                return one_comparison(model.scores, row, self.shape, limit)
        return model if len(kept) == len(self.signs) else model.restricted(kept, limit)

    @cached
    def null(self) -> NullDistribution:
        """The law of the largest coordinate."""
        return _with_model(self.test, self._model(np.arange(len(self.signs))))

    def law_of(self, kept: np.ndarray) -> NullDistribution:
        """Return the same for some of the coordinates."""
        return (
            self.null if len(kept) == len(self.signs) else _with_model(self.test, self._model(kept))
        )

    def coordinates(self, groups: np.ndarray) -> np.ndarray:
        return (self._joint if self.is_joint else self.null.model).coordinates(groups)

    def observed(self, sums: np.ndarray) -> np.ndarray:
        """Return the coordinates of the data, whose score sums these are."""
        if self.is_joint:
            return self._joint.form.coordinates(sums - self._joint.scores.mean)
        assert self.data is not None
        return self.coordinates(self.data.groups)
