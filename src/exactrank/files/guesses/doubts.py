"""One scale for every doubt about a row or a column, and the one decision that follows from it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...remedies import Option, either
from ..cells.text import LITERAL
from ..ledger import Ledger
from ..options import ReadOptions

# A doubt's chance is how often clean data would raise it. These are the greatest chances at which
# a file is refused, and at which it gets a note. bench/sheets.py measures what they lead to.
REFUSED, NOTED = 0.01, 0.05
SURE, SLIGHT = 0.0, 0.04  # A rule with no chance of its own gives one of these.
HINT = 0.05  # A fitting name, or a gap above, multiplies the chance by this. Alone it is no doubt.


class LayoutError(ValueError):
    """The rows or columns can be understood in several ways."""

    def __init__(self, cause: str):
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.cause}. {either('exactrank preview', 'preview()')} shows how it was read"


class Doubt(NamedTuple):
    claim: str
    remedy: Option | str  # This is what to give if the claim is true.
    chance: float
    otherwise: str = "data"  # This is what the cells are if it is false.


def skipping(noun: str, numbers: Sequence[object]) -> Option:
    return Option(f"skip_{noun}s", list(numbers))


def settle(doubts: Iterable[Doubt], ledger: Ledger, options: ReadOptions) -> None:
    """Refuse the file with both remedies, or note the doubt. No cell is dropped on a guess."""
    for claim, remedy, chance, otherwise in () if options.literal_labels else doubts:
        advice = ledger.advice(remedy)
        if chance < REFUSED:
            raise LayoutError(
                f"{claim}; if so, give {advice}, and if it is {otherwise}, give {LITERAL}"
            )
        if chance < NOTED:
            ledger.remarks.append(
                f"{claim[0].upper()}{claim[1:]}. It was read as {otherwise}; if that is wrong, "
                f"give {advice}."
            )
