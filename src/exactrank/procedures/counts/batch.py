"""One test on many tables. Those of 2 × 2 take a compiled path for Fisher's test."""

import contextlib
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from ... import checks
from ...cautions import Caution, warn_of
from ...design.counts import MAX_TOTAL
from ...design.inputs.counts import CrossTable, strata_first, whole_counts
from ...design.inputs.rows import Rows
from ...engines.law import SMALLEST_P
from ...inference.guard import are_possible
from ...inference.settings import Settings
from ...kernels.exact.two_by_two import pvalues
from ...system.executors import as_executor, sendable
from ...system.progress import reporting
from ...system.runtime import ranges
from ..features.adjust import BY_ORDER
from ..features.found import BLANKS, Found, columns_of
from ..features.results import Results, gathered
from ..options import Call
from ..registry import Procedure
from ..results.result import Result
from ..run import find_result, observe
from .odds_ratio import sample_odds_ratio

# The kernel's rules, by the alternative and the two-sided rule.
RULES = {("two-sided", "probability"): 0, ("two-sided", "doubled"): 1} | {
    (side, rule): number
    for number, side in enumerate(["less", "greater"], 2)
    for rule in ("probability", "doubled")
}
TABLES_AT_ONCE = 5000
SURE_TOTAL = 42  # Such a table has fewer than 2**40 arrangements.


def rule_of(keywords: Mapping[str, Any], method: Any = "auto") -> int | None:
    """Return None if the kernel does not serve this call."""
    if keywords.keys() - {"alternative", "two_sided"} or method not in ("auto", "exact"):
        return None
    key = keywords.get("alternative") or "two-sided", keywords.get("two_sided") or "probability"
    return RULES.get(key) if all(type(word) is str for word in key) else None


def at_once(
    procedure: Procedure, table: Any, keywords: Mapping[str, Any], in_full: Callable[[Any], Result]
) -> Result | None:
    """Answer for a plain 2 × 2 table. The result works out the rest when it is asked."""
    tested = dict(keywords)
    if (rule := rule_of(tested, tested.pop("method", "auto"))) is None:
        return None
    try:
        (a, b), (c, d) = table.tolist() if type(table) is np.ndarray else table
    except (TypeError, ValueError):
        return None
    if type(table) not in (list, tuple, np.ndarray) or {*map(type, (a, b, c, d))} != {int}:
        return None
    if min(a, b, c, d) < 0 or not min(a + b, a + c, b + d, c + d) or a + b + c + d > MAX_TOTAL:
        return None
    if not (p := float(pvalues(np.array([[a, b, c, d]], np.int64), rule)[0])) > SMALLEST_P:
        return None
    if not are_possible(p, (a + b + c + d) * math.log(2)):
        return None
    if a + b + c + d <= SURE_TOTAL:  # The fraction is known, and is rounded once.
        p = round(p * (total := math.comb(a + b + c + d, a + b))) / total
    ratio = 1.0 * a * d / (1.0 * b * c) if b and c else np.inf
    return Result.deferred(procedure, ratio, p, lambda: in_full([[a, b], [c, d]]))


def _compiled(tables: np.ndarray, rule: int, call: Call) -> Found:
    batch, cells = Found.blank(len(tables)), np.ascontiguousarray(tables.reshape(-1, 4))
    a, b, c, d = cells.T.astype(float)
    n, products = a + b + c + d, (a + b) * (c + d) * (a + c) * (b + d)
    with call.settings.running() as run, np.errstate(divide="ignore", invalid="ignore"):
        tasks = [(cells[slice(*span)], rule) for span in ranges(0, len(cells), TABLES_AT_ONCE)]
        p = np.concatenate(run.map(pvalues, tasks, len(cells) * 2e-7))
        phi = np.where(products, (a * d - b * c) / np.sqrt(products), np.nan)
    z = phi * np.sqrt(np.maximum(n - 1, 0))
    limit = 2 * ndtr(-abs(z)) if rule < 2 else ndtr(z if rule == 2 else -z)
    batch.enter(
        slice(None),
        method="exact",
        statistic=sample_odds_ratio(tables),
        pvalue=np.where(n > MAX_TOTAL, np.nan, p),
        pvalue_asymptotic=np.where(products, limit, 1),
        n=n,
        effect_size=abs(phi),
    )
    batch.caution("constant", products == 0)
    batch.vet(float(n.max()) * math.log(2))  # A table has fewer arrangements than 2ⁿ.
    batch["log10_pvalue"] = np.log10(np.maximum(p, SMALLEST_P))
    return batch


def _result(procedure: Procedure, call: Call, rows: Rows) -> Result:
    return find_result(procedure, observe(procedure, rows, call), call)


def _alone(procedure: Procedure, call: Call, rows_of: Callable[[], Rows]) -> dict[str, Any]:
    try:
        result = _result(procedure, call, rows_of())
    except ValueError as error:
        return BLANKS | {"error": str(error)}
    return columns_of(result) | {"n": sum(result.sizes)}


def _example(procedure: Procedure, call: Call, rows_of: Callable[[], Rows]) -> Result | None:
    """Make a quick single call, for its words."""
    for quick in (Settings("monte_carlo", 1), Settings("asymptotic")):
        with contextlib.suppress(ValueError):
            return _result(procedure, replace(call, settings=quick), rows_of())
    return None


def on_rows(
    procedure: Procedure,
    call: Call,
    reader_of: Callable[[int], Callable[[], Rows]],
    shape: tuple[int, ...],
    batch: Found | None = None,
    names: Sequence[Any] | None = None,
) -> Results:
    """Make a single call for each table that is not yet found. Each has a reader of its rows."""
    if call.adjust is not None:
        checks.one_of("adjust", call.adjust, BY_ORDER)
    batch, executor = batch or Found.blank(int(np.prod(shape))), as_executor(call.executor)
    sendable_call = replace(
        call,
        tested=dict(call.tested),
        executor=None,
        keeper=None,
        settings=replace(call.settings, progress=False),
    )
    for index in batch.open_rows().tolist() if call.keeper else ():
        batch.enter(index, **call.keeper.get(index) or {})
    job, open_ = functools.partial(_alone, procedure, sendable_call), batch.open_rows().tolist()
    tasks = map(reader_of, open_)
    with reporting(call.settings.progress, "Tables") as report:
        answers = executor.map(sendable(job), list(tasks)) if executor else map(job, tasks)
        for n_done, (index, columns) in enumerate(zip(open_, answers, strict=True), 1):
            batch.enter(index, **columns)
            if call.keeper:
                call.keeper.put(index, index if names is None else names[index], batch.row(index))
            if report:
                report(n_done, len(open_))
    example = _example(
        procedure, sendable_call, reader_of(int(np.argmax(~np.isnan(batch["pvalue"]))))
    )
    if example:
        warn_of(caution for caution in example.cautions if caution.kind == "event")
    results = gathered(procedure.name, batch, shape, names, call.settings.seed, example)
    results = results.adjusted_by_order(call.adjust) if call.adjust else results
    return replace(results, effect_size_name=procedure.effect_size and procedure.effect_size.name)


def on_tables(procedure: Procedure, tables: Any, call: Call) -> Results:
    """The last two axes are each table's rows and columns, unless `strata_axis` says otherwise."""
    tables, cautions = strata_first(tables, call.strata_axis)
    warn_of(cautions)
    shape, listed = (len(tables),), tables
    kinds = {
        (_is_frame(table), len(table), len(table[0]) if not _is_frame(table) else 0)
        for table in _some(tables)
    }
    if is_plain := len(kinds) < 2 and not any(is_frame for is_frame, *_ in kinds):
        cells = whole_counts(tables, "the tables")
        shape, listed = cells.shape[:-2], cells.reshape(-1, *cells.shape[-2:])
    if not len(listed):
        raise ValueError("there are no tables")
    rule, batch = rule_of(call.tested, call.settings.method), None
    are_two_by_two = is_plain and listed.shape[1:] == (2, 2)
    if procedure.shortcuts.in_tables and rule is not None and are_two_by_two:
        batch = _compiled(listed, rule, call) if call.order is None and call.event is None else None
    single = Call(Settings(), {}, labels=call.labels)

    def reader_of(index: int) -> Callable[[], Rows]:
        return functools.partial(_rows_of, procedure, listed[index], single, cautions)

    return on_rows(procedure, call, reader_of, shape, batch)


def _rows_of(procedure: Procedure, table: Any, call: Call, cautions: tuple[Caution, ...]) -> Rows:
    rows = procedure.layout.of_samples([table], call)
    return rows._replace(cautions=(*cautions, *rows.cautions))


def _some(tables: Any) -> Sequence[Any]:
    return tables if isinstance(tables, list | tuple) else ()


def _is_frame(table: Any) -> bool:
    return hasattr(table, "columns")


def is_batch(tables: Any) -> bool:
    if isinstance(tables, CrossTable):
        return False
    if isinstance(tables, np.ndarray):
        return tables.ndim > 2
    return any(
        _is_frame(first) or np.asarray(first, object).ndim > 1 for first in _some(tables)[:1]
    )
