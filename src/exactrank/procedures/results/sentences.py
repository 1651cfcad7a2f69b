"""Results in the words of a paper. No digit is shown that the method does not know."""

import math
from collections.abc import Iterable
from decimal import ROUND_FLOOR, Context
from typing import Any

from ...design.table_layouts import SquareTables
from ...engines.law import SMALLEST_P
from ...inference.methods import METHODS
from ...statistics.tables.two_risks import TwoRisks
from ...text import printable
from . import report

LEVELS = 0.1, 0.05, 0.01, 0.001  # A p-value is never rounded onto or across one of these.
MOST_NAMED = 6  # groups
SYMBOLS = {
    name: symbol
    for symbol, names in {
        "H": "kruskal", "U": "mannwhitneyu", "W+": "wilcoxon", "positive differences": "sign_test",
        "ρ": "spearman", "τ": "kendall", "J": "jonckheere", "L": "page", "A": "umbrella",
        "V": "median_trend", "D": "ks_2samp",
        "T": "cramervonmises_2samp anderson_ksamp brunnermunzel shirley", "S": "mann_kendall",
        "K": "pettitt", "z": "logrank_trend skillings_mack_trend", "Q": "cochran_q",
    }.items()
    for name in names.split()
}  # fmt: skip


OF_CHI_SQUARES = "statistic", "H", "Q"  # With a side, the tests that have these symbols give z.


def _digits(x: float, n: int) -> str:
    """Write so many significant digits, with their trailing zeros."""
    if x < 0.9995e-4:
        return f"{x:.{n - 1}e}".replace("e-0", "e-")
    rounded = float(f"{x:.{n - 1}e}")
    return f"{rounded:.{max(0, n - 1 - math.floor(math.log10(rounded)))}f}"


def p_phrase(p: float, interval: tuple[float, float] | None = None, is_bound: bool = False) -> str:
    """Word it like "= 0.042". A digit is sure if the range is within half of its unit."""
    low, high = interval or (p, p)
    if p <= SMALLEST_P:
        return f"< {SMALLEST_P:g}"
    if low >= 1:
        return "= 1"
    error = max(high - p, p - low)
    n_sure = 17 if not error else math.floor(math.log10(p)) - math.ceil(math.log10(2 * error)) + 1
    if is_bound or n_sure < 1:
        context = Context(2, ROUND_FLOOR)
        above = float(context.create_decimal(repr(max(p, high))).next_plus(context))
        return f"< {_digits(above, 2)}" if above <= 1 else "≤ 1"
    n = min(2, n_sure)
    while n < min(n_sure, 12) and any(
        level != p and (float(_digits(p, n)) - level) * (p - level) <= 0 for level in (*LEVELS, 1)
    ):
        n += 1
    return f"= {_digits(p, n)}"


def p_of(result: Any) -> str:
    return p_phrase(result.pvalue, result.pvalue_interval, result.is_upper_bound)


def method_phrase(method: str, n_resamples: int | None = None) -> str:
    """Only a count is called exact."""
    title = METHODS[method].title
    if method == "exact" or not METHODS[method].is_permutational:
        return title
    return f"permutation, {title}" + (f" with {n_resamples:,} draws" if n_resamples else "")


def methods_phrase(methods: Iterable[str]) -> str:
    """Name the methods of several p-values, which may differ."""
    if len(distinct := list(dict.fromkeys(methods))) == 1:
        return method_phrase(distinct[0])
    return "permutation, " + " or ".join(METHODS[method].title for method in distinct)


def number(x: float, digits: int = 3) -> str:
    """Whole digits are never rounded away."""
    if not math.isfinite(x):
        return "not defined" if math.isnan(x) else "∞" if x > 0 else "-∞"
    return f"{x:.0f}" if 10**digits <= abs(x) + 0.5 < 1e15 else f"{x + 0.0:.{digits}g}"


def level_text(level: float) -> str:
    return f"{math.floor(level * 1000 + 1e-7) / 10:g}%"


def estimate_texts(result: Any, interval: Any) -> list[str]:
    """Return the estimate and the ends of any interval, in enough digits to tell them apart."""
    values, estimand = [result.estimate, *(interval or ())], result.procedure.estimand
    if estimand.is_in_units and result.data.clock:
        return [report.shift_text(x, result.data.clock) for x in values]
    for digits in range(3, 16):
        texts = [number(x, digits) for x in values]
        is_ratio = estimand.is_ratio and any(
            text == "1" != f"{x:.15g}" for text, x in zip(texts, values, strict=True)
        )
        if len(set(texts)) == len(set(values)) and not is_ratio:
            break
    return texts


def statistic_phrase(result: Any) -> str:
    symbol = SYMBOLS.get(result.test, "statistic")
    is_adjusted = result.data and result.data.baselines
    symbol = "statistic" if is_adjusted else symbol
    if result.df:
        is_g = result.changed_options.get("lambda_") in ("log-likelihood", "0")
        symbol = "G²" if is_g else "χ²" if symbol == "statistic" else symbol
        is_fisher = result.procedure and result.procedure.wording.shown
        symbol = "Freeman-Halton statistic" if is_fisher else f"{symbol}({result.df})"
    elif result.procedure and result.procedure.wording.shown:
        symbol = "sample odds ratio"
    elif (
        symbol in OF_CHI_SQUARES
        and math.isclose(result.z or 0, result.statistic, abs_tol=1e-9)
        and result.z is not None
    ):
        symbol = "z"
    elif isinstance(result.null.model, TwoRisks):
        symbol = "z" if result.null.model.ordering == "score" else symbol
    elif result.test == "mannwhitneyu" and result.n_blocks:
        symbol = "weighted U"
    is_count = (2 * result.statistic) % 1 == 0 and abs(result.statistic) < 1e15
    value = f"{result.statistic:.15g}" if is_count else number(result.statistic, 4)
    return f"{symbol} = {value}"


def _sizes(result: Any) -> str:
    layout, total = result.procedure and result.procedure.layout, sum(result.sizes)
    labels, clusters = list(map(printable, result.labels)), result.data and result.data.clusters
    if layout and layout.is_series:
        return f"n = {total:,}" + (f" in {result.n_blocks} seasons" if result.n_blocks else "")
    if layout and layout.is_paired:
        if result.labels[1] == report.ZERO:
            return f"n = {result.n_blocks:,}"
        return f"{labels[0]} and {labels[1]}, n = {result.n_blocks:,} pairs"
    if isinstance(layout, SquareTables):
        return f"n = {total:,} pairs"
    sizes = [f"{label}, n = {n:,}" for label, n in zip(labels, result.sizes, strict=True)]
    text = "; ".join(sizes) if len(sizes) <= MOST_NAMED else f"{len(sizes)} groups, N = {total:,}"
    if result.n_blocks:
        text += f"; {result.n_blocks:,} {'strata' if report.has_strata(result) else 'blocks'}"
        text += f" by {printable(source)}" if (source := report.source_of_strata(result)) else ""
    return text + (f"; n counts clusters, of {sum(clusters.n_rows):,} rows" if clusters else "")


def of_result(result: Any, interval: Any) -> str:
    names = [printable(name) for name in result.responses if name != "value"]
    subject = f" of {' and '.join(names)}" if names else ""
    if covariates := result.details.get("covariates"):
        subject += f", adjusted for {printable(covariates)}"
    options = f"; {printable(result.options)}" if result.options else ""
    sides = "two one-sided tests" if len(result.margins) == 2 else "one-sided"
    undirected = "" if result.df else "two-sided"
    side = f"{sides}, {result.direction}" if result.direction else undirected
    how = ", ".join(filter(None, [method_phrase(result.method, result.n_resamples), side]))
    text = f"{result.null.title} test{subject} ({_sizes(result)}{options}): "
    text += f"{statistic_phrase(result)}, p {p_of(result)} ({how})"
    if result.estimate is not None:
        estimate, *ends = estimate_texts(result, interval)
        name, _, of = report.estimate_name(result).partition(", ")
        text += f"; {name} ({of}) {estimate}" if of else f"; {name} {estimate}"
        text += f", {level_text(interval.confidence_level)} CI {' to '.join(ends)}" if ends else ""
    elif result.effect_size is not None:
        text += f"; {result.effect_size_name} {result.effect_size:.2g}"
    if result.change_point is not None:
        text += f"; the likeliest change is {result.details['likeliest change']}"
    return text + "."


def of_comparisons(compared: Any, title: str) -> str:
    several = len({row[2] for row in compared.rows}) > 1
    parts: dict[bool, list[str]] = {True: [], False: []}
    for row, ends, is_bound in zip(
        compared.rows, compared.pvalue_intervals, compared.is_upper_bound, strict=True
    ):
        score = f" on {row[2]} scores" if several else ""
        pair = f"{printable(row[0])} and {printable(row[1])}{score}"
        parts[bool(row[6])].append(f"{pair} (adjusted p {p_phrase(row[4], ends, is_bound)})")
    if len(parts[False]) > MOST_NAMED:
        parts[False] = [f"the other {len(parts[False])} pairs" if parts[True] else "any pair"]
    clauses = [
        f"{verb} {', '.join(parts[differs])}"
        for differs, verb in [(True, "a difference between"), (False, "none shown between")]
        if parts[differs]
    ]
    clauses[0] = clauses[0].replace("none shown", "no difference shown", not parts[True])
    return (
        f"{title} ({method_phrase(compared.method, compared.n_resamples)}): {'; '.join(clauses)}."
    )
