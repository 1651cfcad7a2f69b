"""The compact letter display, by Piepho's (2004) insertion and absorption."""

import string
from collections.abc import Iterable, Sequence

ALPHABET = string.ascii_lowercase + string.ascii_uppercase
MAX_SETS = 5000


def alike_sets(order: Sequence[int], differing: Iterable[Sequence[int]]) -> list[list[int]]:
    """Return the largest sets of groups in which no two differ, each and all in the given order."""
    sets = {frozenset(order)}
    for pair in differing:
        whole = {clique for clique in sets if not clique.issuperset(pair)}
        split = {clique - {group} for clique in sets - whole for group in pair}
        sets = whole | {
            clique for clique in split if not any(clique < other for other in whole | split)
        }
        if len(sets) > MAX_SETS:
            raise ValueError("these comparisons are too tangled for letters; use matrix()")
    places = sorted(sorted(map(list(order).index, clique)) for clique in sets)
    return [[order[place] for place in members] for members in places]


def letters(sets: list[list[int]], n_groups: int) -> list[str]:
    """Two groups share a letter if and only if they are in one set."""
    laps = [divmod(index, len(ALPHABET)) for index in range(len(sets))]
    names = [ALPHABET[place] + (str(lap) if lap else "") for lap, place in laps]
    return [
        "".join(name for name, members in zip(names, sets, strict=True) if group in members)
        for group in range(n_groups)
    ]
