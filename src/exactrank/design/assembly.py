"""What all layouts share: missing values, the order of the groups, and complete blocks."""

from typing import Any

import numpy as np

from .. import checks
from ..remedies import Option
from ..text import counted, listed
from .cells import check_size
from .inputs.habits import unpaired_advice
from .inputs.labels import Labels, apply_order
from .inputs.rows import NAN_ADVICE, NAN_POLICIES, Rows
from .layouts import Samples
from .observations import Observations


def assemble(
    layout: Samples, rows: Rows, order: Any = None, nan_policy: str = "raise"
) -> Observations:
    vector, groups, blocks = rows.values, rows.groups, rows.blocks
    checks.one_of("nan_policy", nan_policy, NAN_POLICIES)
    if not vector.values.size:
        raise ValueError("there are no observations")
    values, missing, masked = (part.reshape(len(groups.codes), -1) for part in vector.arrays())
    if values.shape[1] > 1 and not layout.needs.multivariate:
        raise ValueError(
            f"{layout.name} takes one response; got {values.shape[1]}. "
            "For several, see rank_manova, friedman or sen"
        )
    if layout.needs.align and vector.categories:
        raise ValueError(
            f"{layout.name} subtracts block means, which ordered categories do not "
            "have; use friedman"
        )
    faults = {"value (NaN)": missing.any(1), "group label": groups.codes < 0}
    if blocks:
        faults["block label"] = blocks.codes < 0
    faults |= {
        f"value of {name}": column.missing | column.masked
        for name, column in rows.covariates.items()
    }
    kept, notes = np.asarray(~masked.any(1)), []
    if not kept.all():
        notes.append(f"Left out {counted(int((~kept).sum()), rows.masked_noun)}.")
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
    groups = _settle_groups(layout, groups, order)
    is_masked = layout.is_paired and rows.masked_noun == "masked value" and masked.any()
    if blocks and layout.needs.complete and (nan_policy == "omit" or is_masked):
        labelled = blocks.codes >= 0
        cells = np.unique(blocks.codes[kept] * len(groups.names) + groups.codes[kept])
        n_treatments = np.bincount(cells // len(groups.names), minlength=len(blocks.names))
        absent = labelled & (n_treatments[blocks.codes] < len(groups.names))
        broken = np.unique(blocks.codes[labelled & (absent | ~kept)])
        if len(broken):
            noun = "pair" if layout.is_paired else "block"
            notes.append(
                f"Left out {counted(len(broken), f'incomplete {noun}')}: "
                f"{listed(blocks.names[code] for code in broken)}."
            )
            kept &= ~np.isin(blocks.codes, broken)
    if not (sizes := np.bincount(groups.codes[kept], minlength=len(groups.names))).all():
        if blocks and layout.needs.complete and not kept.any():
            raise ValueError(f"no block is complete, and {layout.name} needs complete blocks")
        raise ValueError(
            f"group {groups.names[sizes.argmin()]!r} is empty once missing values are left out"
        )
    if layout.is_paired and blocks:
        _check_pairs(layout.name, groups, blocks, kept)
    if blocks is None:
        strata = Labels(np.zeros(sizes.sum(), np.int64), [1], True)
    else:
        strata = blocks.used(kept)
    return Observations.arrange(
        values[kept],
        groups.codes[kept],
        strata.codes,
        tuple(groups.names),
        {name: column.values[kept] for name, column in rows.covariates.items()},
        block_labels=strata.names,
        notes=tuple(notes),
        categories=vector.categories,
        clock=vector.clock,
        sources=dict(rows.sources),
        limits=rows.limits,
    )


def _check_pairs(test: str, groups: Labels, subjects: Labels, kept: np.ndarray) -> None:
    if len(groups.names) != 2:
        raise ValueError(
            f"{test} needs two values for each subject, and found the columns or treatments "
            f"{listed(groups.names)}; pick two, or use friedman"
        )
    cells = 2 * subjects.codes[kept] + groups.codes[kept]
    counts = np.bincount(cells, minlength=2 * len(subjects.names)).reshape(-1, 2)
    if len(wrong := np.argwhere((counts != 1) & counts.any(1, keepdims=True))):
        subject, group = wrong[0]
        name, label, count = subjects.names[subject], groups.names[group], counts[subject, group]
        raise ValueError(
            f"subject {name!r} has {count} values of {label!r}; {test} needs exactly one"
            if count
            else f"subject {name!r} is unmatched: it has no value of {label!r}{NAN_ADVICE}"
            + unpaired_advice(test)
        )


def _place(row: int, groups: Labels, blocks: Labels | None) -> str:
    known = [
        f"{noun} {labels.names[labels.codes[row]]!r}"
        for noun, labels in [("block", blocks), ("treatment" if blocks else "group", groups)]
        if labels and labels.codes[row] >= 0
    ]
    return f"the observation at index {row}" + (f" ({', '.join(known)})" if known else "")


def _settle_groups(layout: Samples, groups: Labels, order: Any) -> Labels:
    labelled = groups.codes >= 0
    used = groups.used(labelled)  # a categorical may have categories that do not occur
    if len(used.names) < len(groups.names):
        codes = np.full(len(labelled), -1)
        codes[labelled] = used.codes
        groups = used._replace(codes=codes)
    if len(groups.names) < 2 and not layout.is_series:
        raise ValueError(
            f"{layout.name} needs at least two groups; found {listed(groups.names) or 'none'}"
        )
    check_size(0, 1, len(groups.names))
    if order is not None:
        return apply_order(groups, order)
    if layout.needs.trend and not groups.ordered:
        raise ValueError(
            f"{layout.name} tests a trend, and the labels {listed(groups.names)} "
            f"have no order; give one with {Option('order', ...)}"
        )
    return groups


def require_complete(data: Observations, test: str, advice: str = "") -> None:
    if (wrong := np.argwhere(data.counts != 1)).size:
        block, group = wrong[0]
        count = data.counts[block, group]
        fault = "no observation (a missing cell)"
        fault = f"{count} observations (a repeated cell)" if count else fault
        if data.counts.max() > 1:
            advice += f"{';' if advice else ','} for strata with replicates, use van_elteren"
        raise ValueError(
            f"block {data.block_labels[block]!r} has {fault} of treatment "
            f"{data.labels[group]!r}; {test} needs exactly one{advice}"
        )
