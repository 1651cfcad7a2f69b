"""Location and scale alternatives: an observation is `location + scale * error`."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from .. import checks

NAMED = {"normal": "norm", "exponential": "expon", "double_exponential": "laplace"}
# These give SciPy's draws in about half of its time.
STANDARD_DRAWS = {
    "norm": lambda rng, shape: rng.standard_normal(shape),
    "logistic": lambda rng, shape: rng.logistic(size=shape),
    "cauchy": lambda rng, shape: np.tan(rng.uniform(-np.pi / 2, np.pi / 2, shape)),
}
PROBING_DRAWS = 2000  # to find the values that a discrete distribution takes


def as_distribution(given: Any) -> Any:
    """Return a frozen SciPy distribution, from itself or from a name like "logistic" or "t:3"."""
    from scipy import stats

    name, frozen = given, given
    shapes = ""
    if isinstance(given, str):
        name, _, shapes = given.lower().partition(":")
        frozen = getattr(stats, NAMED.get(name, name), None)
    if isinstance(frozen, stats.rv_continuous | stats.rv_discrete):
        try:
            numbers = map(float, filter(None, shapes.split(":")))
            frozen = frozen(*(int(x) if x.is_integer() else x for x in numbers))
        except (TypeError, ValueError):
            raise ValueError(
                f"the distribution {frozen.name} needs the shape parameters "
                f"{frozen.shapes}, as in 't:3'"
            ) from None
    elif isinstance(given, str) or not (hasattr(frozen, "rvs") or hasattr(frozen, "sample")):
        raise ValueError(
            f"unknown distribution {given!r}; use normal, logistic, cauchy, "
            "exponential, or any of scipy.stats"
        )
    if hasattr(frozen, "support") and np.isnan(frozen.support()).any():
        raise ValueError(f"the distribution {given!r} has invalid parameters")
    return frozen


def is_continuous(distribution: Any) -> bool:
    kinds = [kind.__name__ for kind in type(distribution).__mro__]
    return hasattr(distribution, "pdf") and not any("discrete" in kind.lower() for kind in kinds)


def _shown(parameter: Any) -> str:
    return ",".join(f"{x:g}" for x in np.ravel(parameter).tolist())


def distribution_name(distribution: Any) -> str:
    if not hasattr(distribution, "dist"):
        return type(distribution).__name__.removesuffix("_frozen")
    name = {short: long for long, short in NAMED.items()}.get(distribution.dist.name)
    values = [
        *map(_shown, distribution.args),
        *(f"{key}={_shown(value)}" for key, value in distribution.kwds.items()),
    ]
    return (name or distribution.dist.name) + (f"({', '.join(values)})" if values else "")


def draw(distribution: Any, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Return errors whose last axis runs over the responses."""
    name = getattr(getattr(distribution, "dist", None), "name", None)
    if name in STANDARD_DRAWS and not (distribution.args or distribution.kwds):
        return STANDARD_DRAWS[name](rng, shape)
    if not hasattr(distribution, "rvs"):
        return distribution.sample(shape, rng=rng)
    size = shape[:-1] if hasattr(distribution, "dim") else shape
    return np.reshape(distribution.rvs(size=size, random_state=rng), shape)


def _shown_correlation(matrix: np.ndarray) -> str:
    between = matrix[np.triu_indices(len(matrix), 1)]
    return _shown(between if np.ptp(between) else between[0])


def _as_correlations(name: str, given: Any, k: int) -> np.ndarray:
    if checks.is_number(given):
        given = np.where(np.eye(k), 1, given)
    matrix = checks.finite_vector(name, np.ravel(given), k * k, f"as {k} × {k}").reshape(k, k)
    is_regular = np.allclose(matrix, matrix.T) and np.linalg.eigvalsh(matrix)[0] > 1e-12
    if not is_regular or not np.allclose(matrix.diagonal(), 1):
        raise ValueError(
            f"{name} must be a positive definite matrix with a diagonal of 1, or one "
            f"number strictly between {-1 / (k - 1):.3g} and 1"
        )
    return matrix


@dataclass(frozen=True)
class Alternative:
    location: np.ndarray  # groups × responses
    scale: np.ndarray
    errors: list[Any]  # one distribution, or one for each block
    of_differences: bool = False  # pairs whose second value is 0
    correlation: np.ndarray | None = None  # of the treatments' errors in a block, as normal scores

    @classmethod
    def check(
        cls, counts: np.ndarray, location: Any, scale: Any, distribution: Any
    ) -> "Alternative":
        given = distribution if isinstance(distribution, list | tuple) else [distribution]
        if len(given) not in (1, len(counts)):
            raise ValueError(f"give one distribution, or one for each of the {len(counts)} blocks")
        errors, k = [as_distribution(item) for item in given], counts.shape[1]
        parts = []
        for name, value, default in [("location", location, 0), ("scale", scale, 1)]:
            value = np.full(k, default) if value is None else value
            columns = np.transpose(value) if np.ndim(value) == 2 else [value]
            checked = [checks.finite_vector(name, x, k, "one for each group") for x in columns]
            parts.append(np.column_stack(checked))
        if (parts[1] <= 0).any():
            raise ValueError(f"scale must be positive; got {np.ravel(scale).tolist()}")
        widths = {part.shape[1] for part in parts} | {getattr(errors[0], "dim", 1)}
        if len(widths - {1}) > 1:
            raise ValueError("location, scale and distribution differ in their number of responses")
        return cls(*(np.broadcast_to(part, (k, max(widths))) for part in parts), errors)  # type: ignore[call-arg, arg-type]

    @classmethod
    def for_pairs(
        cls, counts: np.ndarray, location: Any, scale: Any, distribution: Any
    ) -> "Alternative":
        """One location and one scale are those of the differences themselves."""
        if np.size(location) > 1 or np.size(scale) > 1:
            return cls.check(counts, location, scale, distribution)
        given = (
            None if value is None else [np.ravel(value)[0], rest]
            for value, rest in [(location, 0), (scale, 1)]
        )
        return replace(cls.check(counts, *given, distribution), of_differences=True)  # type: ignore[call-arg]

    def of_responses(self, correlation: Any) -> "Alternative":
        """Make the responses jointly normal.

        `correlation` is one number for all pairs, or a matrix.
        """
        if correlation is None:
            return self
        from scipy.stats import multivariate_normal

        k, p = self.location.shape
        p = len(correlation) if p == 1 and np.ndim(correlation) == 2 else p
        if p == 1 or {*map(distribution_name, self.errors)} != {"normal"}:
            raise ValueError(
                "response_correlation needs standard normal errors, and a location with a column "
                "for each of two or more responses"
            )
        matrix = _as_correlations("response_correlation", correlation, p)
        location, scale = (np.broadcast_to(table, (k, p)) for table in (self.location, self.scale))
        return replace(
            self, location=location, scale=scale, errors=[multivariate_normal(None, matrix)]
        )

    def dependent(self, counts: np.ndarray, correlation: Any) -> "Alternative":
        """`correlation` is one number for all pairs of treatments, or their matrix."""
        if correlation is None:
            return self
        k = counts.shape[1]
        if (counts != 1).any() or self.of_differences:
            raise ValueError("correlation needs complete blocks, or a location for both of a pair")
        matrix = _as_correlations("correlation", correlation, k)
        if any(
            not hasattr(error, "ppf") and distribution_name(error) != "multivariate_normal"
            for error in self.errors
        ):
            raise ValueError(
                "correlation needs a distribution with a ppf, or a multivariate normal"
            )
        return replace(self, correlation=matrix)

    def _errors(
        self, errors: Any, shape: tuple[int, int, int], groups: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Dependent ones come from a normal copula, so each keeps its distribution."""
        if self.correlation is None:
            return draw(errors, shape, rng)
        k, is_joint = len(self.correlation), hasattr(errors, "dim")
        normal = draw(errors, shape, rng) - errors.mean if is_joint else rng.standard_normal(shape)
        mixed = np.linalg.cholesky(self.correlation) @ normal.reshape(shape[0], -1, k, shape[2])
        mixed = mixed[:, np.arange(shape[1]) // k, groups]
        return mixed + errors.mean if is_joint else errors.ppf(ndtr(mixed))

    @property
    def n_responses(self) -> int:
        return self.location.shape[1]

    def parameters(self) -> np.ndarray:
        """Return a row for each group. Groups with equal rows have one distribution."""
        return np.hstack([self.location, self.scale])

    def times(self, effect: float) -> "Alternative":
        """Effect 0 is the null hypothesis, and 1 the alternative as given."""
        return replace(self, location=effect * self.location + 0.0, scale=self.scale**effect)

    def breaks_ties(self) -> bool:
        """Tell whether it moves a discrete response off its own values, among another group's.

        However small such a shift is, it orders all the values that would have been tied.
        """
        for errors in self.errors:
            if is_continuous(errors) or hasattr(errors, "dim"):
                continue
            atoms = np.unique(draw(errors, (PROBING_DRAWS, 1), np.random.default_rng(0)))
            if len(atoms) > PROBING_DRAWS / 2:
                continue
            values = (self.location[..., None] + self.scale[..., None] * atoms).swapaxes(0, 1)
            # Their sizes are ranked, so a difference ties with its negative.
            if self.of_differences:
                values = np.stack([values[:, 0], -values[:, 0]], axis=1)
            for first, second in (pair for value in values for pair in itertools.pairwise(value)):
                overlap = max(first.min(), second.min()) <= min(first.max(), second.max())
                if overlap and not np.isclose(first[:, None], second, 1e-12, 1e-12).any():
                    return True
        return False

    def columns(self) -> dict[str, str]:
        def shown(table: np.ndarray) -> str:
            return "/".join(
                ",".join(f"{x:.4g}" for x in column)
                for column in table[: 1 if self.of_differences else None].T
            )

        matrices = {"correlation": self.correlation}
        if distribution_name(self.errors[0]) == "multivariate_normal" and self.errors[0].dim > 1:
            sd = np.sqrt(self.errors[0].cov.diagonal())
            matrices["response_correlation"] = self.errors[0].cov / np.outer(sd, sd)
        return {
            "distribution": " and ".join(dict.fromkeys(map(distribution_name, self.errors))),
            "location": shown(self.location),
            "scale": shown(self.scale),
        } | {
            name: _shown_correlation(matrix)
            for name, matrix in matrices.items()
            if matrix is not None
        }

    def identity(self) -> list[Any]:
        """The distributions are known by their draws."""
        shape = 8, 1, self.location.shape[1]
        return [
            self.location,
            self.scale,
            [draw(errors, shape, np.random.default_rng(0)) for errors in self.errors],
            *(["of differences"] if self.of_differences else []),
            *([self.correlation] if self.correlation is not None else []),
        ]

    def simulate(
        self, n: int, groups: np.ndarray, blocks: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Return data sets × observations × responses."""
        block_ends = np.cumsum(np.bincount(blocks))[:-1]
        parts = np.split(groups, block_ends) if len(self.errors) > 1 else [groups]
        errors = [
            self._errors(errors, (n, len(part), self.location.shape[1]), part, rng)
            for errors, part in zip(self.errors, parts, strict=True)
        ]
        values = self.scale[groups] * (np.concatenate(errors, 1) if len(errors) > 1 else errors[0])
        values += self.location[groups]
        return values * (groups == 0)[:, None] if self.of_differences else values


def effects(effect: Any) -> list[float]:
    return checks.finite_vector(
        "effect", np.ravel(effect), max(1, np.size(effect)), "a multiplier for each row"
    ).tolist()
