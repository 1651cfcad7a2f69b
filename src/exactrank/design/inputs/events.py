"""The events of survival times, where they are typed as words such as Dead and Alive."""

from typing import Any

import numpy as np

from ...text import listed
from .frames import as_pandas
from .labels import as_labels
from .vectors import categorical_of, plain_array

EVENTS = (
    "dead, died, death, deceased, event, failed, failure, relapse, relapsed, recurred, recurrence, "
    "progressed, progression"
)
CENSORED = "alive, living, survived, censored, censor, lost, lost to follow up, no event, withdrawn"
IS_EVENT = dict.fromkeys(EVENTS.split(", "), 1) | dict.fromkeys(CENSORED.split(", "), 0)


def _key(word: str) -> str:
    """Some registries put the code before the word, as in 1:DECEASED."""
    return " ".join(word.casefold().lstrip("01:").replace("-", " ").replace("_", " ").split())


def from_words(keyword: str, column: Any) -> tuple[Any, list[str] | None]:
    """Return the column as the 0 and 1 that `keyword` takes, and the words that mean an event.

    A column that does not hold words is returned as it is. Words say for themselves what they mean,
    whichever keyword they are given under.
    """
    column = as_pandas(column)
    if keyword not in ("events", "censored"):
        return column, None
    if categorical_of(column) is None and plain_array(column, keyword).dtype.kind not in "OU":
        return column, None
    labels = as_labels(column, keyword)
    if not labels.names or not all(isinstance(name, str) for name in labels.names):
        return column, None
    if unknown := [name for name in labels.names if _key(name) not in IS_EVENT]:
        raise ValueError(
            f"{keyword} has {listed(unknown)}, which may mean an event or a censored time; write "
            "1 and 0, or words such as Dead and Alive"
        )
    is_event = [IS_EVENT[_key(name)] for name in labels.names]
    codes = [flag if keyword == "events" else 1 - flag for flag in is_event]
    words = [name for name, flag in zip(labels.names, is_event, strict=True) if flag]
    return np.array([*codes, np.nan])[labels.codes], words
