"""How often the reader refuses a clean sheet, and how often it misreads one without a note.

A refusal is ill advised if its advice to skip something leads to other samples than the sheet's.
"""

import io
import re
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from made_up_sheets import CLEAN, FLAWED, Study
from measuring import finish, header, row, verdict

import exactrank as er

N_SHEETS = 1000  # There are this many of each kind.
OUTCOMES = "right", "refused", "ill advised", "noted", "silent"
# The script fails if these shares of clean sheets are not read, or of flawed ones go astray.
MOST_CLEAN_LOST, MOST_FLAWED_LOST = 0.005, 0.01


def misread(made, **more):
    """The notes of a reading that gives other samples than the sheet holds, or else None."""
    frame = er.read_table(io.StringIO(made.text()), **made.options | more)
    groups = frame.groupby(made.options.get("group", "group"), observed=True)
    found = [sorted(values) for _, values in groups[made.options.get("value", "value")]]
    return None if sorted(found) == sorted(map(sorted, made.samples)) else frame.attrs["notes"]


def advice_misleads(made, refusal):
    """Whether a refusal's first advice, if that is to skip something, leads to other samples."""
    if not (
        advice := re.search(r"give (skip_\w+)=(\[.*?\]|range\(.*?\))(?!, replicates)", refusal)
    ):
        return False
    try:
        return misread(made, **{advice[1]: eval(advice[2])}) is not None
    except ValueError:
        return False


def outcome(made):
    """A misread is noted if a note offers an option that would mend it."""
    try:
        notes = misread(made)
    except ValueError as error:
        return "ill advised" if made.samples and advice_misleads(made, str(error)) else "refused"
    if notes is None:
        return "right"
    return "noted" if any("give" in note for note in notes) else "silent"


def tally(make):
    return Counter(outcome(make(Study(np.random.default_rng(seed)))) for seed in range(N_SHEETS))


def table(title, kinds, pool):
    header(title, *OUTCOMES)
    tallies = list(pool.map(tally, kinds.values()))
    for name, counts in zip(kinds, tallies, strict=True):
        row(name, *(counts[one] for one in OUTCOMES))
    total = sum(tallies, Counter())
    return {one: total[one] / total.total() for one in OUTCOMES}


def main():
    with ProcessPoolExecutor() as pool:
        clean, flawed = table("clean sheets", CLEAN, pool), table("flawed sheets", FLAWED, pool)
    header("all", *OUTCOMES)
    for title, shares, is_met in [
        ("clean sheets", clean, 1 - clean["right"] < MOST_CLEAN_LOST),
        ("flawed sheets", flawed, flawed["silent"] + flawed["ill advised"] < MOST_FLAWED_LOST),
    ]:
        row(title + verdict(title, is_met), *(f"{share:.2%}" for share in shares.values()))
    finish()


if __name__ == "__main__":
    main()
