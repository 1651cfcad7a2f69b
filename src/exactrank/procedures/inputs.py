"""The layouts in which tests take data: samples, parallel vectors, or an array of blocks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import checks
from ..model.design import check_size
from ..model.observations import Observations
from .labels import Labels, apply_order, as_labels, counted, listed
from .registry import Procedure
from .vectors import Vector, as_vector, common_type

NAN_POLICIES = ("raise", "omit")
NAN_ADVICE = "; pass nan_policy='omit' to leave it out"


def _join(vectors: list[Vector], how: Any) -> Vector:
    return Vector(
        how(common_type([vector.values for vector in vectors])),
        how([vector.missing for vector in vectors]),
        how([vector.masked for vector in vectors]),
        next((vector.categories for vector in vectors if vector.categories), None),
    )


def from_samples(
    procedure: Procedure,
    samples: Sequence[Any],
    labels: Any = None,
    order: Any = None,
    nan_policy: str = "raise",
) -> Observations:
    if len(samples) < 2:
        raise ValueError(
            f"{procedure.name} needs at least two groups, each as its own argument; "
            f"got {len(samples)}"
        )
    check_size(0, 1, len(samples))
    if labels is None:
        labels = [getattr(sample, "name", None) for sample in samples]
        if None in labels or len(set(labels)) < len(labels):
            labels = range(1, len(samples) + 1)
    labels = list(labels)
    if len(labels) != len(samples) or len(set(labels)) < len(labels):
        raise ValueError(f"labels must name each of the {len(samples)} groups once; got {labels}")
    vectors = [
        as_vector(sample, f"group {label!r}") for label, sample in zip(labels, samples, strict=True)
    ]
    for label, vector in zip(labels, vectors, strict=True):
        if vector.values.ndim != 1:
            raise ValueError(
                f"group {label!r} must be one-dimensional; got shape {vector.values.shape}"
            )
        if not len(vector.values):
            raise ValueError(f"group {label!r} is empty")
        if vector.categories != vectors[0].categories:
            raise ValueError(
                f"groups {labels[0]!r} and {label!r} have different ordered categories"
            )
        if nan_policy == "raise" and vector.missing.any():
            raise ValueError(
                f"group {label!r} has a missing value (NaN) at index "
                f"{vector.missing.argmax()}{NAN_ADVICE}"
            )
    codes = np.repeat(np.arange(len(labels)), [len(vector.values) for vector in vectors])
    return _assemble(
        procedure,
        _join(vectors, np.concatenate),
        Labels(codes, labels, True),
        None,
        order,
        nan_policy,
    )


def from_vectors(
    procedure: Procedure,
    values: Any,
    treatments: Any,
    blocks: Any,
    order: Any = None,
    nan_policy: str = "raise",
) -> Observations:
    if hasattr(values, "columns"):
        vector = _join(
            [as_vector(column, f"column {name!r}") for name, column in values.items()],
            np.column_stack,
        )
    else:
        vector = as_vector(values, "values")
    if vector.values.ndim not in (1, 2):
        raise ValueError(
            f"values must be a vector or N × responses; got shape {vector.values.shape}"
        )
    groups = as_labels(treatments, "treatments")
    strata = None if blocks is None else as_labels(blocks, "blocks")
    for name, labels in [("treatments", groups), ("blocks", strata)]:
        if labels and len(labels.codes) != len(vector.values):
            raise ValueError(
                f"values and {name} differ in length: {len(vector.values)} and {len(labels.codes)}"
            )
    return _assemble(procedure, vector, groups, strata, order, nan_policy)


def from_blocks(
    procedure: Procedure,
    values: Any,
    treatments: Any = None,
    blocks: Any = None,
    labels: Any = None,
    order: Any = None,
    nan_policy: str = "raise",
) -> Observations:
    if (treatments is None) != (blocks is None):
        raise ValueError(
            "give both treatments and blocks, or neither and one array of blocks × treatments"
        )
    if treatments is not None:
        if labels is not None:
            raise ValueError(
                "labels names the columns of an array; treatments are their own labels"
            )
        return from_vectors(procedure, values, treatments, blocks, order, nan_policy)
    table = as_vector(values, "values")
    if table.values.ndim not in (2, 3):
        raise ValueError(
            "values must be an array of blocks × treatments (× responses), or come "
            f"with treatments and blocks; got shape {table.values.shape}"
        )
    n_blocks, k = table.values.shape[:2]
    names = list(getattr(values, "columns", range(1, k + 1)) if labels is None else labels)
    if len(names) != k or len(set(names)) < k:
        raise ValueError(f"labels must name each of the {k} treatments once; got {names}")
    if not table.values.size:
        raise ValueError(f"values is empty: its shape is {table.values.shape}")
    cells, missing, masked = (part.reshape(n_blocks * k, -1) for part in table[:3])
    empty = (missing | masked).all(1, keepdims=True)  # here NaN marks an empty cell
    rows = list(values.index) if hasattr(values, "columns") else list(range(1, n_blocks + 1))
    return _assemble(
        procedure,
        Vector(cells, missing & ~empty, masked | empty),
        Labels(np.tile(np.arange(k), n_blocks), names, True),
        Labels(np.repeat(np.arange(n_blocks), k), rows, True),
        order,
        nan_policy,
        "empty cell",
    )


def _assemble(
    procedure: Procedure,
    vector: Vector,
    groups: Labels,
    blocks: Labels | None,
    order: Any,
    nan_policy: str,
    masked_noun: str = "masked value",
) -> Observations:
    checks.one_of("nan_policy", nan_policy, NAN_POLICIES)
    if not vector.values.size:
        raise ValueError("there are no observations")
    values, missing, masked = (part.reshape(len(groups.codes), -1) for part in vector[:3])
    if values.shape[1] > 1 and not procedure.multivariate:
        raise ValueError(f"{procedure.name} takes one response; got {values.shape[1]}")
    if procedure.align and vector.categories:
        raise ValueError(
            f"{procedure.name} subtracts block means, which ordered categories do not "
            "have; use friedman"
        )
    faults = {"value (NaN)": missing.any(1), "group label": groups.codes < 0}
    if blocks:
        faults["block label"] = blocks.codes < 0
    kept, notes = np.asarray(~masked.any(1)), []
    if not kept.all():
        notes.append(f"Left out {counted(int((~kept).sum()), masked_noun)}.")
    for what, faulty in faults.items():
        if (faulty := faulty & kept).any():
            if nan_policy == "raise":
                raise ValueError(
                    f"{_place(int(faulty.argmax()), groups, blocks)} has a missing "
                    f"{what}{NAN_ADVICE}"
                )
            notes.append(
                f"Left out {counted(int(faulty.sum()), 'observation')} with a missing "
                f"{what.removesuffix(' (NaN)')}."
            )
            kept &= ~faulty
    groups = _settle_groups(procedure, groups, order)
    if blocks and procedure.complete and nan_policy == "omit":
        broken = np.unique(blocks.codes[~kept & (blocks.codes >= 0)])
        if len(broken):
            notes.append(
                f"Left out {counted(len(broken), 'incomplete block')}: "
                f"{listed(blocks.names[code] for code in broken)}."
            )
            kept &= ~np.isin(blocks.codes, broken)
    if not (sizes := np.bincount(groups.codes[kept], minlength=len(groups.names))).all():
        raise ValueError(
            f"group {groups.names[sizes.argmin()]!r} is empty once missing values are left out"
        )
    if blocks is None:
        strata = Labels(np.zeros(sizes.sum(), np.int64), [1], True)
    else:
        strata = blocks.used(kept)
    return Observations.arrange(
        values[kept],
        groups.codes[kept],
        strata.codes,
        tuple(groups.names),
        strata.names,
        tuple(notes),
    )


def _place(row: int, groups: Labels, blocks: Labels | None) -> str:
    known = [
        f"{noun} {labels.names[labels.codes[row]]!r}"
        for noun, labels in [("block", blocks), ("treatment" if blocks else "group", groups)]
        if labels and labels.codes[row] >= 0
    ]
    return f"the observation at index {row}" + (f" ({', '.join(known)})" if known else "")


def _settle_groups(procedure: Procedure, groups: Labels, order: Any) -> Labels:
    labelled = groups.codes >= 0
    used = groups.used(labelled)  # a categorical may have categories that do not occur
    codes = np.full(len(labelled), -1)
    codes[labelled] = used.codes
    groups = used._replace(codes=codes)
    if len(groups.names) < 2:
        raise ValueError(
            f"{procedure.name} needs at least two groups; found {listed(groups.names) or 'none'}"
        )
    check_size(0, 1, len(groups.names))
    if order is not None:
        return apply_order(groups, order)
    if procedure.trend and not groups.ordered:
        raise ValueError(
            f"{procedure.name} tests a trend, and the labels {listed(groups.names)} "
            "have no order; give one with order= (--order on the command line)"
        )
    return groups


def require_complete(data: Observations, test: str, advice: str = "") -> None:
    if (wrong := np.argwhere(data.counts != 1)).size:
        block, group = wrong[0]
        count = data.counts[block, group]
        fault = (
            f"{count} observations (a repeated cell)"
            if count
            else ("no observation (a missing cell)")
        )
        raise ValueError(
            f"block {data.block_labels[block]!r} has {fault} of treatment "
            f"{data.labels[group]!r}; {test} needs exactly one{advice}"
        )


def repeat_rows(frequencies: Any, name: str) -> np.ndarray:
    """The number of each row of a frequency table, as often as it counts."""
    vector = as_vector(frequencies, name)
    counts = vector.values.astype(float)
    wrong = vector.missing | ~np.isfinite(counts) | (counts < 0) | (counts != np.round(counts))
    if wrong.any():
        raise ValueError(f"{name} must hold whole counts, not negative; see index {wrong.argmax()}")
    check_size(int(counts.sum()), 1, 1)
    return np.repeat(np.arange(len(counts)), counts.astype(np.int64))
