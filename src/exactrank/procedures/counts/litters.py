"""Clusters, such as litters, as the units of a trend in shares. Each has its share of events."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ... import checks
from ...design.assembly import assemble
from ...design.inputs import counts as reading
from ...design.inputs.labels import Labels, apply_order, as_labels
from ...design.inputs.rows import Rows
from ...design.inputs.vectors import Vector
from ...design.observations import Clusters, Observations
from ...remedies import Option
from ..options import Call
from ..registry import Procedure
from ..run import observe
from ..strata import check_nested


def observe_litters(procedure: Procedure, rows: Rows, litters: Labels, call: Call) -> Observations:
    """`litters` has a label for each of the rows, which hold counts."""
    if not procedure.needs.trend:
        raise ValueError(
            f"{procedure.name} takes no clusters; of the tests of counts, cochran_armitage does"
        )
    units = Vector(litters.codes.clip(0), litters.codes < 0, np.zeros(len(litters.codes), bool))
    rows = rows._replace(covariates={**rows.covariates, "cluster": units})
    pooled = observe(procedure, rows, call)  # It settles the groups' order, and the event.
    if len(pooled.categories or ()) != 2:
        raise ValueError(f"{procedure.name} needs two categories, or {Option('event', ...)}")
    cells = assemble(procedure.layout, rows, pooled.labels, call.nan_policy)
    event = (pooled.categories or ())[1]
    codes, counts = cells.covariates["cluster"], cells.covariates["count"]
    check_nested(cells, codes, litters.names)
    is_event = np.array([name == event for name in cells.categories or ()])[cells.values[:, 0]]
    used, firsts = np.unique(codes, return_index=True)
    events, sizes = (
        np.bincount(codes, x)[used].astype(np.int64) for x in (counts * is_event, counts)
    )
    if not sizes.all():
        raise ValueError(
            f"cluster {litters.names[used[sizes.argmin()]]!r} is empty, so it has no share"
        )
    shares = np.array([*map(Fraction, events.tolist(), sizes.tolist())], object)
    return Observations.arrange(
        shares[:, None],
        cells.groups[firsts],
        cells.blocks[firsts],
        cells.labels,
        block_labels=cells.block_labels,
        notes=pooled.notes,
        cautions=pooled.cautions,
        sources={"categories": pooled.categories},
        clusters=Clusters(tuple(pooled.counts.sum(0).tolist()), "share of events"),
    )


def of_table(
    procedure: Procedure, table: Any, cluster: Any, call: Call
) -> tuple[Observations, Call]:
    """Each row of the table is a litter, or a part of the litter that `cluster` names.

    The call's doses have one for each row. It comes back with one for each group.
    """
    crossed, doses = reading.cross_table(table), call.tested.get("doses")
    n_strata, n_rows, n_categories = crossed.cells.shape
    if doses is None or n_strata > 1 or call.labels is not None:
        raise ValueError("with cluster, give one table of litters, each row's dose, and no labels")
    doses = checks.finite_vector("doses", doses, n_rows, "one for each litter")
    groups = as_labels([int(dose) if dose % 1 == 0 else dose for dose in doses.tolist()], "doses")
    groups = apply_order(groups, sorted(groups.names))
    litters = as_labels(
        np.arange(1, n_rows + 1) if cluster is True else np.ravel(cluster), "cluster"
    )
    if len(litters.codes) != n_rows:
        raise ValueError(f"cluster must be True, or a label for each of the {n_rows} rows")
    groups, litters = (x._replace(codes=x.codes.repeat(n_categories)) for x in (groups, litters))
    call = replace(call, tested={**call.tested, "doses": None})
    return observe_litters(procedure, crossed.rows()._replace(groups=groups), litters, call), call


def of_totals(
    procedure: Procedure, frame: Any, affected: Any, totals: Any, roles: tuple[Any, Any, Any]
) -> tuple[Any, Labels | None]:
    """Turn numbers affected and their totals into categories and counts, and return any litters.

    The roles are the columns of the groups, the strata and the clusters.
    """
    import pandas as pd

    is_known = frame[[affected, totals]].notna().all(axis=1)
    events, sizes = (
        reading.whole_counts(frame[name].where(is_known, 0), f"column {name!r}")
        for name in (affected, totals)
    )
    if (events > sizes).any():
        row = int((events > sizes).argmax())
        raise ValueError(
            f"at index {row}, {affected} is {events[row]}, but {totals} is only {sizes[row]}"
        )
    labels, cluster = [name for name in roles[:2] if name is not None], roles[2]
    litters = None if cluster is None else as_labels(frame[cluster], "clusters")
    if litters is None and frame.duplicated(labels).any():
        if not procedure.needs.trend:
            raise ValueError(
                f"a group has several rows, which may be clusters. {procedure.name} takes none, so "
                "if the subjects are independent, add the rows up"
            )
        litters = as_labels(np.arange(len(frame)), "clusters")
    counted = pd.concat([frame[labels]] * 2, ignore_index=True)
    codes = np.concatenate([np.where(is_known, code, -1) for code in (0, 1)])
    counted[affected] = pd.Categorical.from_codes(
        codes, [f"not {affected}", str(affected)], ordered=True
    )
    counted[totals], counted.attrs = np.concatenate([sizes - events, events]), frame.attrs
    return counted, litters and litters._replace(codes=np.tile(litters.codes, 2))
