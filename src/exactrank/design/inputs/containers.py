"""The containers in which tests take data. Each gives `Rows`, which `assemble` then validates."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ... import checks
from ..cells import MAX_OBSERVATIONS, check_size
from .events import from_words
from .frames import as_pandas
from .labels import Labels, apply_order, as_labels
from .rows import NAN_ADVICE, Rows
from .vectors import Vector, as_vector, check_one_scale, joined

ZERO = "zero"  # the label of what one sample is set against


def _names(samples: Sequence[Any], labels: Any) -> list[Any]:
    if labels is None:
        labels = [getattr(sample, "name", None) for sample in samples]
        if None in labels or len(set(labels)) < len(labels):
            labels = range(1, len(samples) + 1)
    labels = list(labels)
    if len(labels) != len(samples) or len(set(labels)) < len(labels):
        raise ValueError(f"labels must name each of the {len(samples)} groups once; got {labels}")
    return labels


def n_items(sample: Any) -> int:
    """Return the length where it is known without any work, so that a limit is checked first."""
    is_sized = isinstance(sample, list | tuple | range) or bool(getattr(sample, "shape", None))
    return len(sample) if is_sized else 0


def _check_pairs_fit(x: Any) -> None:
    if (n := n_items(x)) > MAX_OBSERVATIONS // 2:
        raise ValueError(f"{n:,} subjects is past the limit of {MAX_OBSERVATIONS // 2:,}")


def _samples(samples: Sequence[Any], names: list[str], nan_policy: str) -> list[Vector]:
    check_size(sum(map(n_items, samples)), 1, 1)
    vectors = [as_vector(sample, name) for sample, name in zip(samples, names, strict=True)]
    for name, vector in zip(names, vectors, strict=True):
        if vector.values.ndim != 1:
            raise ValueError(f"{name} must be one-dimensional; got shape {vector.values.shape}")
        if not len(vector.values):
            raise ValueError(f"{name} is empty")
        if nan_policy == "raise" and vector.missing.any():
            raise ValueError(
                f"{name} has a missing value (NaN) at index {vector.missing.argmax()}{NAN_ADVICE}"
            )
    check_one_scale(vectors, names)
    return vectors


def check_length(name: str, length: int, other: str, other_length: int, advice: str = "") -> None:
    if length != other_length:
        raise ValueError(
            f"{name} and {other} differ in length: {length} and {other_length}{advice}"
        )


def of_samples(
    samples: Sequence[Any], labels: Any, nan_policy: str, covariates: Mapping[str, Any]
) -> Rows:
    """Return a sequence for each group. So has each covariate."""
    check_size(0, 1, len(samples))
    samples, as_found = list(map(as_pandas, samples)), labels is None
    labels = _names(samples, labels)
    names = [f"group {label!r}" for label in labels]
    vectors, columns, sources = _samples(samples, names, nan_policy), {}, {}
    for covariate, given in covariates.items():
        checks.in_order(covariate, given)
        given = list(given) if np.iterable(given) else []
        if len(given) != len(samples):
            raise ValueError(
                f"{covariate} must have a sequence for each of the {len(samples)} groups"
            )
        sources[covariate] = getattr(given[0], "name", None)
        given, words = zip(*(from_words(covariate, sample) for sample in given), strict=True)
        if any(word is not None for word in words):
            sources["event words"] = sorted({word for texts in words for word in texts or ()})
        parts = _samples(given, [f"{covariate} of {name}" for name in names], nan_policy)
        for name, vector, part in zip(names, vectors, parts, strict=True):
            check_length(name, len(vector.values), f"its {covariate}", len(part.values))
        columns[covariate] = joined(parts, np.concatenate)
    codes = np.repeat(np.arange(len(labels)), [len(vector.values) for vector in vectors])
    groups = Labels(codes, labels, True, as_found)
    return Rows(joined(vectors, np.concatenate), groups, None, columns, sources=sources)


def of_subject_tables(samples: Sequence[Any], labels: Any) -> tuple[Rows, list[Any]]:
    """Return a table of subjects × responses for each group. It also gives the responses' names."""
    samples, as_found = list(map(as_pandas, samples)), labels is None
    labels = _names(samples, labels)
    names = [f"group {label!r}" for label in labels]
    vectors = [as_vector(sample, name) for sample, name in zip(samples, names, strict=True)]
    shapes = [vector.values.shape for vector in vectors]
    if len(samples) < 2 or len({shape[1:] for shape in shapes}) > 1 or len(shapes[0]) not in (1, 2):
        raise ValueError(
            "give two or more groups, each as subjects × responses with the same responses; got "
            f"the shapes {shapes}"
        )
    headings = {tuple(sample.columns) for sample in samples if hasattr(sample, "columns")}
    if len(headings) > 1:
        raise ValueError(f"the groups must have the same columns in one order; got {headings}")
    codes = np.repeat(np.arange(len(labels)), [shape[0] for shape in shapes])
    rows = Rows(joined(vectors, np.concatenate), Labels(codes, labels, True, as_found))
    return rows, list(next(iter(headings), ()))


def labels_by_sample(given: Any, rows: Rows, noun: str) -> Labels:
    """Read them from a sequence of labels for each of the samples that gave the rows."""
    sequences = list(filter(np.iterable, given)) if np.iterable(given) else []
    for sequence in (given, *sequences):
        checks.in_order(noun, sequence)
    parts = [list(as_pandas(sequence)) for sequence in sequences]
    sizes, names = np.bincount(rows.groups.codes).tolist(), rows.groups.names
    if len(parts) != len(sizes):
        raise ValueError(f"{noun} must have a sequence for each of the {len(sizes)} groups")
    for name, size, part in zip(names, sizes, parts, strict=True):
        check_length(f"group {name!r}", size, f"its {noun}", len(part))
    return as_labels([label for part in parts for label in part], noun)


def of_treatments(samples: Sequence[Any], labels: Any) -> Rows:
    """Return a sequence for each treatment, with an entry for each block."""
    rows = of_samples(samples, labels, "omit", {})
    sizes, names = np.bincount(rows.groups.codes).tolist(), rows.groups.names
    for name, size in zip(names, sizes, strict=True):
        check_length(f"group {names[0]!r}", sizes[0], f"group {name!r}", size)
    blocks = Labels(np.tile(np.arange(sizes[0]), len(sizes)), list(range(1, sizes[0] + 1)), True)
    return rows._replace(blocks=blocks)


def _check_same_subjects(x: Any, y: Any) -> None:
    """Series pair by position, which is a slip if they have the same index in another order."""
    differ = hasattr(x, "iloc") and hasattr(y, "iloc") and not x.index.equals(y.index)
    if differ and x.index.is_unique and x.index.isin(y.index).all():
        raise ValueError(
            "x and y have the same index in different orders; pair them with y.loc[x.index], "
            "or by position with y.to_numpy()"
        )


def of_pairs(x: Any, y: Any, labels: Any, nan_policy: str, advice: str = "") -> Rows:
    """Read two sequences with an entry for each subject, as blocks of two.

    Without y, x is against 0.
    """
    _check_pairs_fit(x)
    x, y = as_pandas(x), as_pandas(y)
    if y is None:
        (first,) = _samples([x], ["x"], nan_policy)
        if first.clock == "date" or first.categories:
            kind = "ordered categories" if first.categories else "dates"
            raise ValueError(f"x holds {kind}, which have no zero; give y too")
        none = np.zeros(len(first.values), bool)
        second = Vector(np.zeros_like(first.values), none, none, clock=first.clock)
        labels = [*_names([x], labels), ZERO]
    else:
        first, second = _samples([x, y], ["x", "y"], nan_policy)
        check_length("x", len(first.values), "y", len(second.values), advice)
        labels = _names([x, y], labels)
        _check_same_subjects(x, y)
    return _side_by_side(first, second, labels)


def of_variables(x: Any, y: Any, labels: Any, nan_policy: str) -> Rows:
    """Return the same for two variables, each on a scale of its own. Only their order is kept."""
    _check_pairs_fit(x)
    x, y, vectors = as_pandas(x), as_pandas(y), []
    for name, given in [("x", x), ("y", y)]:
        (vector,) = _samples([given], [name], nan_policy)
        codes = np.unique(vector.values, return_inverse=True)[1]
        vectors.append(Vector(codes, vector.missing, vector.masked))
    check_length("x", len(vectors[0].values), "y", len(vectors[1].values))
    _check_same_subjects(x, y)
    names = _names([x, y], labels)
    return _side_by_side(
        vectors[0], vectors[1], ["x", "y"] if labels is None and names == [1, 2] else names
    )


def _side_by_side(first: Vector, second: Vector, labels: list[Any]) -> Rows:
    n = len(first.values)
    subjects = Labels(np.tile(np.arange(n), 2), list(range(1, n + 1)), True)
    groups = Labels(np.repeat([0, 1], n), labels, True)
    return Rows(joined([first, second], np.concatenate), groups, subjects)


def of_columns(
    values: Any, treatments: Any, blocks: Any, covariates: Mapping[str, Any] | None = None
) -> Rows:
    """Read parallel vectors. `values` may have a column for each response."""
    check_size(n_items(values), 1, 1)
    vector = as_vector(values, "values")
    if vector.values.ndim not in (1, 2):
        raise ValueError(
            f"values must be a vector or N × responses; got shape {vector.values.shape}"
        )
    groups = as_labels(treatments, "treatments")
    strata = None if blocks is None else as_labels(blocks, "blocks")
    for name, labels in [("treatments", groups), ("blocks", strata)]:
        if labels:
            check_length("values", len(vector.values), name, len(labels.codes))
    columns, sources = {}, {}
    for name, given in (covariates or {}).items():
        sources[name], (given, words) = getattr(given, "name", None), from_words(name, given)
        sources |= {} if words is None else {"event words": words}
        columns[name] = as_vector(given, name)
        check_length("values", len(vector.values), name, len(columns[name].values))
    return Rows(vector, groups, strata, columns, sources=sources)


def of_table(values: Any, labels: Any) -> Rows:
    """Read blocks × treatments (× responses), in which NaN marks an empty cell."""
    check_size(math.prod(getattr(values, "shape", ())), 1, 1)
    table = as_vector(values := as_pandas(values), "values")
    if hasattr(values, "columns") and not all(dtype.kind in "biuf" for dtype in values.dtypes):
        headings = [f"column {name!r}" for name in values.columns]
        check_one_scale([as_vector(column, "") for _, column in values.items()], headings)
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
    cells, missing, masked = (part.reshape(n_blocks * k, -1) for part in table.arrays())
    empty = (missing | masked).all(1, keepdims=True)
    rows = list(values.index) if hasattr(values, "columns") else list(range(1, n_blocks + 1))
    groups = Labels(np.tile(np.arange(k), n_blocks), names, True, labels is None)
    if labels is None and getattr(columns := getattr(values, "columns", None), "ordered", False):
        groups = apply_order(groups, columns.sort_values())  # type: ignore[union-attr]
    return Rows(
        table._replace(values=cells, missing=missing & ~empty, masked=masked | empty),
        groups,
        Labels(np.repeat(np.arange(n_blocks), k), rows, True),
        masked_noun="empty cell",
    )


def of_blocks(
    values: Any, treatments: Any, blocks: Any, labels: Any, covariates: Mapping[str, Any]
) -> Rows:
    if treatments is None:
        if covariates:
            raise ValueError(
                f"{', '.join(covariates)} needs values, treatments and blocks as vectors"
            )
        return of_table(values, labels)
    if labels is not None:
        raise ValueError("labels names the columns of an array; treatments are their own labels")
    return of_columns(values, treatments, blocks, covariates)


def repeat_rows(frequencies: Any, name: str) -> np.ndarray:
    """Return the number of each row of a frequency table, as often as it counts."""
    vector = as_vector(frequencies, name)
    counts = np.minimum(vector.values, 1e18).astype(float)  # Python's integers may pass floats.
    is_whole = np.isfinite(counts) & (counts >= 0) & (counts == np.round(counts))
    wrong = vector.missing | vector.masked | ~is_whole
    if wrong.any():
        raise ValueError(f"{name} must hold whole counts, not negative; see index {wrong.argmax()}")
    check_size(int(counts.sum()), 1, 1)
    return np.repeat(np.arange(len(counts)), counts.astype(np.int64))
