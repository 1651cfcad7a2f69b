"""Rows of means, deviations, counts and totals among the observations.

A row is a summary if its values equal a statistic of the rows that it sums up, and that is unlikely
to be chance. A gap above it, or a word such as SD in it, lowers the evidence needed. A word alone
earns only a note.
"""

import math
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ..cells.text import Column

WORDS = {
    "mean": r"(arithmetic |geo(metric)? ?)?means?|average|avg|ave|overall"
    r"|mittel(wert)?|moyenne|media|x̄|mw",
    "geometric mean": r"geo(metric)? ?means?|gm",
    "total": r"totals?|sum|summe|gesamt|somme|σ|∑",
    "SD": r"s\.?d|std\.? ?(dev\w*)?|stdevp?|st\.? dev\w*|standard dev\w*|stabw|σ",
    "SEM": r"s\.?e\.?m?|std\.? ?err\w*|standard err\w*",
    "count": r"n|count|number|anzahl",
    "median": r"median|mdn",
    "variance": r"var|variance",
    "minimum": r"min|minimum",
    "maximum": r"max|maximum",
    "CV": r"%? ?cv|rsd",
    "range": r"range",
}
PATTERNS = {
    kind: re.compile(rf"(?<!\w)(sub|grand)?({words})(?!\w)", re.I) for kind, words in WORDS.items()
}
ANY_WORD = re.compile("|".join(pattern.pattern for pattern in PATTERNS.values()), re.I)
RESULT = re.compile(r"(?<!\w)(p|t-?test|test|anova|p-?val\w*|diff\w*|fold|ratio)(?!\w)", re.I)
# These are seldom the name of one subject.
TELLING = re.compile(
    r"((grand|sub|overall|row|column|group)[ -]?)?(totals?|sum|means?|average|avg|median)"
    r"\W*(\(.*\)|± ?\w+)?"
    r"|.+ total|overall|summe|gesamt|σ|(std\.?|standard) ?(dev|err)\w*\.?|stdev|sem",
    re.I,
)
# Order statistics recur in sorted or tied data, so they count only beside their word.
UNLABELLED = ("mean", "total", "SD", "SEM", "count", "variance")
MAX_TRAILING, MAX_EXAMINED, MAX_LABELS = 12, 12, 100  # rows at the end; of one label; labels
# The greatest chance of a coincidence at which rows are refused: one clean file in a hundred may
# be, where the match is complete; far fewer where it is partial; more where a gap sets them apart.
COMPLETE, PARTIAL, SET_APART = 0.01, 1e-4, 0.5
WORTH_A_NOTE, RECORD = 0.05, 1e-5  # The second is for a row that looks like a whole record.
STALE = 0.1  # A total that is wrong by this share is still one, as no observation is that large.


class Finding(NamedTuple):
    places: list[int]
    kinds: list[str]
    cause: str
    chance: float = 0.0
    is_sure: bool = True
    # If its rows also hold observations: the place and the series of each of its values.
    cells: tuple[tuple[int, int], ...] = ()


class Series(NamedTuple):
    """Numbers in the order of the file."""

    values: np.ndarray
    places: np.ndarray
    number: int = 0  # in a table

    def take(self, chosen: np.ndarray | slice) -> "Series":
        return Series(self.values[chosen], self.places[chosen], self.number)

    def finite(self) -> "Series":
        return self.take(np.isfinite(self.values))


def _last_place(value: float) -> float:
    """The worth of the last digit that was written."""
    return 10.0 ** min(0, int(Decimal(f"{value:.15g}").as_tuple().exponent))


def _statistics(data: np.ndarray) -> list[tuple[str, float]]:
    n, mean, sd = len(data), data.mean(), data.std(ddof=1)
    found = [("mean", mean), ("total", data.sum()), ("SD", sd), ("SD", data.std()), ("count", n)]
    found += [("SEM", sd / math.sqrt(n)), ("variance", sd**2), ("median", np.median(data))]
    found += [("minimum", data.min()), ("maximum", data.max()), ("range", np.ptp(data))]
    if data.min() > 0:
        found += [
            ("geometric mean", np.exp(np.log(data).mean())),
            ("CV", 100 * sd / mean),
            ("CV", sd / mean),
        ]
    return found


def _density(value: float, data: np.ndarray) -> float:
    """Of t on 3 degrees of freedom, fitted by moments or, against outliers, by the median."""
    median = np.median(data)
    fits = [(data.mean(), data.std(ddof=1)), (median, 2 * np.median(abs(data - median)))]
    return max(0.37 / sd / (1 + ((value - mean) / sd) ** 2 / 3) ** 2 for mean, sd in fits if sd)


def matches(value: float, data: np.ndarray) -> dict[str, float]:
    """The statistics of `data` that round to `value`, each with the chance of that for one more
    observation: from a density with heavy tails, or from how often the value already occurs."""
    if len(data) < 2 or not math.isfinite(value):
        return {}
    with np.errstate(all="ignore"):
        statistics, sd = _statistics(data), data.std(ddof=1)
    own, recorded = _last_place(value), min(map(_last_place, data[:30].tolist()))
    found: dict[str, float] = {}
    frequency = float((data == value).mean())
    for kind, statistic in statistics:
        gap = abs(statistic - value) - 1e-12 * abs(value)
        if not gap <= own / 2:
            if kind == "total" and gap < STALE * statistic and value > data.max() > 0:
                found["stale total"] = 1.0
            continue
        step = min(own, recorded) if gap <= min(own, recorded) / 2 else own
        is_coarse = step > (sd / 2 if kind == "mean" else abs(value) / 10)  # under two digits
        if not sd or (gap > 0 and is_coarse) or (frequency and kind in UNLABELLED[1:]):
            chance = 1.0
        else:
            chance = max(step * _density(value, data), frequency)
            # One mean in n, or in ten, needs no more digits than the data have.
            is_exact = gap <= 0 and kind == "mean" and own >= recorded
            chance /= min(len(data), 10) if is_exact and not frequency else 1
        found[kind] = min(found.get(kind, 1.0), float(np.clip(chance, 1e-4, 1)))
    return found


def _best(each: list[dict[str, float]], kinds: Sequence[str]) -> tuple[float, str, bool]:
    """The least joint chance, its statistic, and whether all the series match it."""
    options = [(math.inf, "", False)]
    for kind in kinds:
        chances = [own[kind] for own in each if kind in own]
        tries = math.comb(len(each), len(chances)) * (1 if kind == "mean" else len(kinds) / 2)
        if chances:
            options.append(
                (math.prod(chances) * min(tries, 10**300), kind, len(chances) == len(each))
            )
    return min(options, key=lambda option: (not option[2] or option[0] >= 1, option[0]))


def _last_rows(series: Sequence[Series], n: int, is_apart: bool) -> tuple[Finding, bool] | None:
    """The last n values as summaries of those before, and whether all of them are such."""
    long = [one for one in series if len(one.values) >= n + (2 if is_apart else 3)]
    first = [matches(one.values[-n], one.values[:-n]) for one in long]
    chance, kind, complete = _best(first, list(WORDS) if is_apart else UNLABELLED)
    if chance >= 1:
        return None
    matched = [one for one, own in zip(long, first, strict=True) if kind in own]
    kinds, complete = [kind], complete and len(long) == len(series)
    for offset in range(1 - n, 0):
        each = [matches(one.values[offset], one.values[:-n]) for one in matched]
        more, kind, whole = _best(each, [kind for kind in WORDS if kind not in kinds])
        # Values that the data also have are no evidence, though they may be a least or a median.
        is_new = not any(one.values[offset] in one.values[:-n] for one in matched)
        chance *= min(more, 1) if is_new and whole else 1
        kinds, complete = kinds + [kind] * whole, complete and whole
    if 2 * len(kinds) <= n and not is_apart:  # Among many rows, a few match by chance.
        return None
    places = sorted({place for one in matched for place in one.places[-n:].tolist()})
    cells = sorted((place, one.number) for one in matched for place in one.places[-n:].tolist())
    shares_rows = sum(int(np.isin(one.places, places).sum()) for one in series) > len(cells)
    cause = f"equals the {kinds[0]} of the values before it"
    # Longer runs, and a lone series, give chance more room than their one test shows.
    chance *= 1 if is_apart else n**2 * (10 if len(series) == 1 else 1)
    return Finding(places, kinds, cause, chance, cells=tuple(cells) * shares_rows), complete


def trailing(series: Sequence[Series], below_gaps: set[int]) -> Finding | None:
    """The last few values of every series, where they sum up those before them."""
    series = [one for one in map(Series.finite, series[:MAX_LABELS]) if len(one.values)]
    doubtful = None
    for n in range(MAX_TRAILING, 0, -1) if series else ():
        is_apart = all(len(one.values) > n and _after_gap(one, n, below_gaps) for one in series)
        if (found := _last_rows(series, n, is_apart)) is None:
            continue
        finding, complete = found
        is_whole = is_apart and not finding.cells
        if finding.chance < (SET_APART if is_whole else COMPLETE if complete else PARTIAL):
            return finding
        if complete and finding.chance < WORTH_A_NOTE and len(series) > 1:
            doubtful = finding._replace(is_sure=False)
    return doubtful


def _after_gap(series: Series, n: int, below_gaps: set[int]) -> bool:
    """Whether the first gap of the series lies just before its last n values."""
    if not below_gaps or len(below_gaps) > MAX_LABELS:
        return False
    first, last, next_ = series.places[[0, -n - 1, -n]]
    return not any(first < gap <= last for gap in below_gaps) and any(
        last < gap <= next_ for gap in below_gaps
    )


def kinds_named(text: str) -> list[str]:
    if len(text) > 40 or not ANY_WORD.search(text):
        return []
    return [kind for kind, pattern in PATTERNS.items() if pattern.search(text)]


def worded(columns: Sequence[Column]) -> np.ndarray:
    """Which rows have a short label with the word for a statistic."""
    flags = [
        np.array([bool(kinds_named(text)) for text in one.texts])[one.codes] for one in columns
    ]
    return np.logical_or.reduce(flags)


def by_word_alone(columns: Sequence[Column], most_rows: int = 1) -> list[Finding]:
    """Doubts about the rows whose label, such as Mean, stands on no more rows than `most_rows`."""
    found = []
    for column in columns:
        counts = np.bincount(column.codes, minlength=len(column.texts))
        for code, text in enumerate(column.texts):
            if 0 < counts[code] <= most_rows and len(text) < 40 and TELLING.fullmatch(text):
                places = column.places[column.codes == code].tolist()
                kinds = kinds_named(text)[:1] or ["total"]
                found.append(Finding(places, kinds, f"is labelled {text!r}", is_sure=False))
                if len(found) > MAX_LABELS:
                    return found
    return found


def explaining(columns: Sequence[Column], place: int) -> list[Finding]:
    """A telling label on the row of a cell that is no number, such as 4.1 ± 0.3."""
    found = by_word_alone(columns, len(columns[0].codes)) if columns else []
    return [one._replace(is_sure=True) for one in found if place in one.places]


def margins(columns: Sequence[Column], counts: np.ndarray) -> list[Finding]:
    """The totals of a frequency table, whose counts are as many as all the others."""
    found = by_word_alone(columns, len(counts))
    is_marked = [np.isin(columns[0].places, one.places) for one in found]
    inner = counts[~np.logical_or.reduce(is_marked)].sum() if found else 0
    return [
        one._replace(is_sure=inner > 0 and counts[own].sum() >= (1 - STALE) * inner)
        for one, own in zip(found, is_marked, strict=True)
    ]


def _kinds_to_match(text: str) -> list[str]:
    kinds = kinds_named(text)
    return kinds + ["stale total"] * ("total" in kinds)


def _in_table(labels: Column, table: np.ndarray) -> Finding | None:
    """A worded row of a table, whose cells sum up their columns, or the stretch above them."""
    is_data, indices = ~worded([labels]), np.arange(len(table))
    for row in np.flatnonzero(~is_data)[:MAX_LABELS].tolist():
        text = labels.texts[labels.codes[row]]
        above = _stretch_above(row, is_data, np.zeros_like(indices))
        for chosen in (is_data, is_data & (indices < row), above):
            each = [
                matches(column[row], column[chosen & np.isfinite(column)])
                for column in table.T[:MAX_LABELS]
                if np.isfinite(column[row])
            ]
            for kind in kinds_named(text):
                if each and all({kind, f"stale {kind}"} & own.keys() for own in each):
                    cause = f"is labelled {text!r} and holds the {kind}"
                    return Finding([int(labels.places[row])], [kind], cause)
    return None


def in_rows(
    table: np.ndarray | None, places: np.ndarray, texts: list[Column], below_gaps: set[int]
) -> list[Finding]:
    """Summaries among the rows of a table, which the `texts` may name."""
    found: list[Finding | None] = []
    if table is not None:
        found += [_in_table(column, table) for column in texts]
        series = [Series(values, places, n) for n, values in enumerate(table.T[:MAX_LABELS])]
        found.append(trailing(series, below_gaps))
    sure = [finding for finding in found if finding and finding.is_sure]
    if sure and texts:  # The rows below one summary that have such words are summaries too.
        later = worded(texts) & (places > min(one.places[0] for one in sure))
        for row in np.flatnonzero(later).tolist():
            kinds = [kind for one in texts for kind in kinds_named(one.texts[one.codes[row]])]
            sure.append(Finding([int(places[row])], kinds[:1], ""))
    return sure or [*by_word_alone(texts), *filter(None, found)]


def _stretch_above(row: int, is_data: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The nearest unbroken stretch of one group's data rows above a row."""
    chosen, earlier = np.zeros(len(is_data), bool), np.flatnonzero(is_data[:row])
    if len(earlier):
        last = earlier[-1]
        breaks = np.flatnonzero(~is_data[:last] | (groups[:last] != groups[last]))
        chosen[breaks[-1] + 1 if len(breaks) else 0 : last + 1] = True
    return chosen


class LongTable:
    """One response, with the labels that part it into groups or blocks, and any other text."""

    def __init__(self, series: Series, labels: Sequence[Column], others: Sequence[Column]):
        self.series, self.labels, self.texts = series, labels, [*labels, *others]
        self.present = np.isfinite(series.values)
        # Among few distinct values, an observation often is the median or an extreme.
        self.are_varied = 2 * len(np.unique(series.values[self.present])) > self.present.sum()

    def _parts(self, label: Column) -> list[Series]:
        order = np.argsort(label.codes, kind="stable")
        parts = np.split(order, np.cumsum(np.bincount(label.codes))[:-1][:MAX_LABELS])
        return [self.series.take(rows) for rows in parts[:MAX_LABELS]]

    def _row_matches(self, row: int, text: str, is_data: np.ndarray) -> dict[str, float]:
        """Against each set of rows that it might sum up."""
        sets = [is_data & (np.arange(len(is_data)) < row)]
        for label in self.labels:
            named = [
                code for code, own in enumerate(label.texts[:MAX_LABELS]) if own and own in text
            ]
            sets += [is_data & (label.codes == code) for code in {label.codes[row], *named}]
            sets.append(_stretch_above(row, is_data, label.codes))
        found: dict[str, float] = {}
        for chosen in sets:
            for kind, chance in matches(
                self.series.values[row], self.series.values[chosen]
            ).items():
                found[kind] = min(found.get(kind, 1.0), chance)
        return found

    def _labelled(self, column: Column, is_role: bool) -> Iterator[Finding]:
        """The labels all of whose rows hold the same statistic."""
        counts = np.bincount(column.codes[self.present], minlength=len(column.texts))
        codes = [code for code, text in enumerate(column.texts) if kinds_named(text)][:MAX_LABELS]
        # A word on a stretch of rows is a group's name. On rows apart it may be any statistic.
        stretches = np.bincount(column.codes[1:][np.diff(column.codes) == 0], minlength=len(counts))
        is_data = self.present & ~np.isin(
            column.codes, [code for code in codes if not stretches[code]]
        )
        if is_role and len(column.texts) <= MAX_LABELS and len(column.codes) <= 10_000:
            codes += [
                code for code in range(len(counts)) if code not in codes and not stretches[code]
            ]
        for code in codes:
            text, own = column.texts[code], column.codes == code
            rows, named = np.flatnonzero(own & self.present)[:MAX_EXAMINED], _kinds_to_match(text)
            if not named:  # A value that is repeated is no further evidence.
                rows = rows[np.unique(self.series.values[rows], return_index=True)[1]]
            each: list[dict[str, float]] = []
            for row in rows.tolist():
                each.append(self._row_matches(row, text, is_data & ~own))
                if not each[-1]:
                    break
            kinds = named or (UNLABELLED if len(rows) > 1 else ["mean"])
            chance, kind, complete = _best(each, kinds)
            # A group of one, among groups of several, stands apart as a row below a gap does.
            lone = counts[code] == 1 and np.median(counts[column.codes]) >= 3
            if named and (TELLING.fullmatch(text) or (is_role and self.are_varied)):
                threshold = COMPLETE if stretches[code] else math.inf
            elif named:
                threshold = COMPLETE if stretches[code] or not is_role else SET_APART
            else:
                threshold = SET_APART / 5 if lone else COMPLETE / len(codes)
            if complete and chance < threshold:
                label = f"is labelled {text!r}" if text else "has no label"
                kind = kind.removeprefix("stale ")
                cause = f"{label} and holds the {kind} of other rows"
                finding = Finding(column.places[own].tolist(), [kind], cause, chance)
                yield finding if TELLING.fullmatch(text) else self._weighed(finding)

    def _weighed(self, finding: Finding) -> Finding:
        """Rows that fill the unused columns as all others do are records, whatever they equal."""
        own = np.isin(self.series.places, finding.places)
        is_filled = [
            np.array(list(map(bool, one.texts)))[one.codes]
            for one in self.texts[len(self.labels) :]
        ]
        usual = [flags for flags in is_filled if flags[~own].all()]
        is_record = usual and all(flags[own].all() for flags in usual)
        return finding._replace(is_sure=False) if is_record and finding.chance > RECORD else finding

    def find(self, below_gaps: set[int]) -> Finding | None:
        """The likeliest summary."""
        found = []
        for index, column in enumerate(self.texts):
            for finding in self._labelled(column, index < len(self.labels)):
                if finding.is_sure:
                    return finding
                found.append(finding)
        for parts in [*map(self._parts, self.labels), [self.series]]:
            if last := trailing(parts, below_gaps):
                found.append(self._weighed(last))
        return min(found, key=lambda one: (not one.is_sure, one.chance), default=None)
