"""Checks of single arguments, each with an error that names the argument."""

import difflib
import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

# What other libraries call our keywords.
OTHER_NAMES = {
    **dict.fromkeys(["seed", "random_state", "random_seed"], "rng"),
    **dict.fromkeys(
        ["permutations", "n_permutations", "nsim", "nresample", "reps", "B"], "n_resamples"
    ),
    **dict.fromkeys(["exact", "mode", "distribution"], "method"),
    **dict.fromkeys(["correction", "correct", "use_continuity"], "continuity"),
    **dict.fromkeys(["n_jobs", "threads"], "workers"),
    **dict.fromkeys(["tail", "side", "sides"], "alternative"),
    **dict.fromkeys(["na_rm", "na_action", "dropna"], "nan_policy"),
}


LARGEST = 1e140  # Doses and weights are squared and summed, which must stay below 1e308.


class UnknownOptionError(TypeError, ValueError):
    """A keyword that the function does not have."""


def near_miss(given: str, choices: Iterable[str]) -> str:
    """Return a hint to append to a message, or nothing."""
    given, choices = given.lower().replace("-", "_"), list(choices)
    is_long = [choice for choice in choices if min(len(choice), len(given)) > 2]
    contained = sorted((choice for choice in is_long if choice in given), key=len)[-1:]
    continued = sorted((choice for choice in is_long if choice.startswith(given)), key=len)[:1]
    close = difflib.get_close_matches(given, choices, 1, 0.75) or contained or continued
    return f" (did you mean {close[0]!r}?)" if close else ""


def keywords(
    owner: str, given: Iterable[str], of_test: Iterable[str], shared: Iterable[str] = ()
) -> None:
    """Check that only `of_test` are left in `given`. The `shared` ones serve as hints."""
    of_test, shared = list(of_test), list(shared)
    for name in given:
        if name not in of_test:
            hint = (
                "" if name in shared else near_miss(OTHER_NAMES.get(name, name), of_test + shared)
            )
            listing = f"; its own options are {', '.join(of_test)}" if of_test else ""
            raise UnknownOptionError(f"{owner} has no option {name!r}{hint}{listing}")


def one_of(name: str, value: Any, choices: Iterable[str]) -> str:
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        hint = near_miss(value, choices) if isinstance(value, str) else ""
        raise ValueError(f"unknown {name} {value!r}{hint}; choose from {', '.join(choices)}")
    return value


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool | np.bool_)


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if not is_number(value) or not least <= value < math.inf or value != int(value):
        raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}")
    return int(value)


def probability(name: str, value: Any) -> float:
    if not is_number(value) or not 0 < value < 1:
        raise ValueError(f"{name} must be a number strictly between 0 and 1; got {value!r}")
    return float(value)


def in_order(name: str, value: Any) -> None:
    """Refuse a set where the order of the items matters."""
    if isinstance(value, set | frozenset):
        raise ValueError(f"{name} is a set, which has no order and drops repeats; give a list")


def finite_vector(name: str, value: Any, length: int, meaning: str) -> np.ndarray:
    in_order(name, value)
    if np.ma.is_masked(value) or (
        type(value) in (list, tuple) and any(map(np.ma.is_masked, value))
    ):
        raise ValueError(f"{name} has a masked value; give every one")
    try:
        vector = np.asarray(value, dtype=float)
    except OverflowError:
        raise ValueError(f"{name} has a number past the range of floats") from None
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numbers; got {value!r}") from None
    if vector.shape != (length,):
        raise ValueError(f"{name} must have length {length}, {meaning}; got shape {vector.shape}")
    if not np.isfinite(vector).all():
        raise ValueError(f"{name} must be finite; got {vector.tolist()}")
    if (largest := abs(vector).max(initial=0)) and not 1 / LARGEST < largest < LARGEST:
        raise ValueError(
            f"{name} must be on a scale between {1 / LARGEST:g} and {LARGEST:g}, and the largest "
            f"is {largest:g}; give them in another unit"
        )
    return vector


def law(name: str, value: Any) -> Any:
    if not (hasattr(value, "sf") and hasattr(value, "isf")):
        raise ValueError(
            f"an {name} must be, or return, something with sf and isf, such as a frozen SciPy "
            f"distribution; got {value!r:.60}"
        )
    return value
