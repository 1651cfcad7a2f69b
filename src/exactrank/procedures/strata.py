"""Any test of independent groups within strata, and any test with clusters as its units."""

import functools
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from .. import checks
from ..design.decimals import exact_decimals
from ..design.observations import Clusters, Observations, is_finite
from ..statistics.base import Model
from ..statistics.summed import Summed


def _derived(
    derive: Callable[..., Observations] | None, data: Observations, **options: Any
) -> Observations:
    if derive is None:
        return replace(data, is_stratified=True)
    parts = [derive(stratum, **options) for stratum in data.strata()]
    counts = np.zeros((len(parts), max(len(part.labels) for part in parts)), np.int64)
    for row, part in zip(counts, parts, strict=True):
        row[: len(part.labels)] = part.counts[0]
    values, groups = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("values", "groups")
    )
    return Observations(values, groups, data.blocks, counts, tuple(range(counts.shape[1])))


def deriving(derive: Callable[..., Observations] | None) -> Callable[..., Observations]:
    return functools.partial(_derived, derive)


def _summed(
    build: Callable[..., Model], is_derived: bool, data: Observations, **options: Any
) -> Model:
    parts: list[Model | None] = []
    known: dict[bytes, Model] = {}
    for stratum in data.strata():
        if is_derived:  # Its groups are its own, and the later ones are only padding.
            k = np.count_nonzero(stratum.counts)
            stratum = replace(stratum, counts=stratum.counts[:, :k], labels=stratum.labels[:k])
        key = stratum.counts.tobytes() + stratum.runs.tobytes()
        if np.count_nonzero(stratum.counts) < 2:
            parts.append(None)
            continue
        part = known.get(key) or build(stratum, **options)
        if not part.calls_back and getattr(build, "__module__", "").startswith(__package__):
            known[key] = part  # The built-in tests that come here depend on the ties alone.
        parts.append(part)
    return Summed.of(data.counts, parts)


def summing(build: Callable[..., Model], is_derived: bool) -> Callable[..., Model]:
    """Return a `build` that adds up the strata, and has the same keywords."""
    summed = functools.partial(_summed, build, is_derived)
    summed.__wrapped__ = build  # type: ignore[attr-defined]
    return summed


def _summary(values: np.ndarray, starts: np.ndarray, sizes: np.ndarray, how: str) -> np.ndarray:
    """Summarize stretches that ascend. Summaries that tie on paper tie here."""
    if how == "median":
        middles = np.column_stack([starts + (sizes - 1) // 2, starts + sizes // 2])
        values, starts, sizes = values[middles].ravel(), 2 * np.arange(len(sizes)), 0 * sizes + 2
    if not (finite := is_finite(values)).all():
        ends = values.reshape(-1, 2) if how == "median" else None
        if ends is None or (ends[:, 0] != ends[:, 1])[~finite.reshape(-1, 2).all(1)].any():
            raise ValueError(f"a cluster's {how} is not known, as values lie past a limit")
    whole, denominator = exact_decimals(np.where(finite, values, 0))
    totals = np.add.reduceat(whole.astype(object), starts).tolist()
    means = [
        Fraction(total, n * denominator) for total, n in zip(totals, sizes.tolist(), strict=True)
    ]
    return np.where(finite[starts], np.array(means, float), values[starts].astype(float))


def check_nested(data: Observations, codes: np.ndarray, names: list[Any]) -> None:
    _, firsts, which = np.unique(codes, return_index=True, return_inverse=True)
    for noun, units in [("group", data.groups), ("block", data.blocks)]:
        if (strays := units != units[firsts][which]).any():
            raise ValueError(
                f"cluster {names[codes[strays.argmax()]]!r} lies in more than one {noun}. If the "
                f"labels start anew in each {noun}, make them distinct; if every cluster has each "
                "treatment, the clusters are blocks"
            )


def of_clusters(data: Observations, names: list[Any], how: str) -> Observations:
    """The covariate "cluster" holds each row's place among the names."""
    checks.one_of("cluster_summary", how, ("mean", "median"))
    if len(data.covariates) > 1 or data.categories:
        raise ValueError("clusters need measurements that are neither censored nor categories")
    codes = data.covariates["cluster"].astype(np.int64)
    _, firsts, sizes = np.unique(codes, return_index=True, return_counts=True)
    check_nested(data, codes, names)
    columns = [
        _summary(column[np.lexsort((column, codes))], sizes.cumsum() - sizes, sizes, how)
        for column in data.values.T
    ]
    clusters = Clusters(tuple(data.counts.sum(0).tolist()), how)
    kept = {name: getattr(data, name) for name in ("block_labels", "notes", "clock", "limits")}
    return Observations.arrange(
        np.column_stack(columns),
        data.groups[firsts],
        data.blocks[firsts],
        data.labels,
        sources=data.sources,
        clusters=clusters,
        **kept,
    )
