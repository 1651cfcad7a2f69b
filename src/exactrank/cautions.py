"""Cautions: reasons why a right p-value may not answer the question that was asked.

A result keeps its cautions. A report prints the text of each, and a sentence, a figure or a table
prints the clause of its kind.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from .errors import warn
from .stored import Stored

CLAUSES = {
    "constant": "the statistic cannot vary, so the test can find nothing",
    "singular": "the covariance is singular", "limit": "the approximation is off centre",
    "correlated": "neighbouring values are correlated, so p may be far too small",
    "opposite": "an increasing trend was tested by default, and a decreasing one has p < 0.05",
    "order": "the order of the groups was not given",
    "doses": "the doses are evenly spaced, though the labels are not",
    "event": "the event was not named, and may be the opposite one",
    "layout": "the data may have been meant in another layout",
    "time order": "the values were taken in an order that is not that of their dates",
    "split ties": "centring has split tied values by group, so p may be far too small",
    "rounding": "p depends on whether some nearly equal values of the statistic are ties",
    "centred": "the level is not guaranteed, as each group was centred on itself",
    "exchangeable": "p is exact only if the groups have one distribution",
    "randomized": "p is adjusted for covariates, and exact only if the groups were randomized",
    "stretches": "p is exact only if the stretches are exchangeable",
    "few stretches": "too few stretches remain for a significant result",
}  # fmt: skip
# These hold for every such use of a test, so they do not warn.
STANDING = "centred", "exchangeable", "randomized", "stretches"


@dataclass(frozen=True)
class Caution(Stored):
    """Its `kind` is a key of CLAUSES, and its `text` gives the cause and the remedy."""

    kind: str
    text: str

    def __post_init__(self) -> None:
        if self.kind not in CLAUSES:
            raise ValueError(f"unknown kind of caution {self.kind!r}")

    def to_dict(self) -> dict[str, str]:
        return {"kind": self.kind, "text": self.text}


def warn_of(cautions: Iterable[Caution]) -> None:
    for caution in cautions:
        if caution.kind not in STANDING:
            warn(caution.text)


def clauses_of_kinds(kinds: Iterable[str]) -> str:
    """Return a table's cell, which is empty if there is no caution."""
    return "; ".join(CLAUSES[kind] for kind in dict.fromkeys(kinds))


def clauses_of(cautions: Iterable[Caution]) -> str:
    return clauses_of_kinds(caution.kind for caution in cautions)


def sentence_of(cautions: Iterable[Caution]) -> str:
    """Return one sentence for them all, or an empty string."""
    clauses = clauses_of(cautions)
    return f"Caution: {clauses}." if clauses else ""


def with_cautions(text: str, cautions: Iterable[Caution]) -> str:
    return f"{text} {sentence_of(cautions)}".strip()


# Pickles before version 3 hold cautions only as notes, which had these words.
STORED_WORDS = {
    "nothing can vary": "constant", "holds one treatment only": "constant",
    "singular, with rank": "singular", "approximation is off centre": "limit",
    "Neighbouring values are correlated": "correlated", "comes first in the rows": "order",
    "are unevenly spaced": "doses", "was taken as an event": "event",
    "but was tested as": "layout", "but were tested as": "layout",
    "own centre are not exchangeable": "centred",
    "exact only if the groups are exchangeable": "exchangeable",
}  # fmt: skip


def among_stored_notes(notes: Iterable[str]) -> tuple[Caution, ...]:
    pairs = ((note, words) for note in notes for words in STORED_WORDS if words in note)
    return tuple(Caution(STORED_WORDS[words], note) for note, words in pairs)
