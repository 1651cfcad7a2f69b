"""An experiment's data, with a row for each subject and a column for each of its visits."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import checks
from ...design.cells import MAX_GROUPS
from ...design.decimals import exact_decimals
from ...design.inputs.labels import Labels, as_labels
from ...design.inputs.rows import NAN_ADVICE, NAN_POLICIES
from ...design.inputs.vectors import as_vector
from ...design.observations import is_finite
from ...remedies import Option
from ...stored import Stored
from ...text import counted, listed


@dataclass(frozen=True, eq=False)
class Experiment(Stored):
    response: Any
    levels: dict[Any, list[Any]]  # Each factor has its own, in the order of the call.
    repeated: Any  # This factor varies within the subjects. It is None if none does.
    codes: dict[Any, np.ndarray]  # Each of the other factors has one for every subject.
    # Subjects × visits, as whole numbers over `denominator`, so that sums that tie on paper tie.
    whole: np.ndarray
    denominator: int
    notes: tuple[str, ...]

    def cells(self, factors: list[Any]) -> np.ndarray:
        """Return each subject's cell among these factors."""
        cells = np.zeros(len(self.whole), np.int64)
        for factor in factors:
            cells = cells * len(self.levels[factor]) + self.codes[factor]
        return cells

    def empty_cells(self, factors: list[Any]) -> list[str]:
        shape = [len(self.levels[factor]) for factor in factors]
        is_empty = np.bincount(self.cells(factors), minlength=math.prod(shape)).reshape(shape) == 0
        return [
            " and ".join(
                f"{name} = {self.levels[name][code]}"
                for name, code in zip(factors, cell, strict=True)
            )
            for cell in np.argwhere(is_empty).tolist()
        ]

    @property
    def values(self) -> np.ndarray:
        return (self.whole / self.denominator).astype(float)


class Reader:
    """It narrows `kept` down to the rows that can be used, or refuses under the policy "raise"."""

    def __init__(self, frame: Any, value: Any, names: list[Any], nan_policy: str):
        self.may_omit = checks.one_of("nan_policy", nan_policy, NAN_POLICIES) == "omit"
        self.vector = as_vector(frame[value], f"column {value!r}")
        self.labels = {name: as_labels(frame[name], f"column {name!r}") for name in names}
        self.kept, self.notes = ~self.vector.masked, list(frame.attrs.get("notes", ()))
        gaps = {value: self.vector.missing} | {name: x.codes < 0 for name, x in self.labels.items()}
        for name, is_missing in gaps.items():
            if (rows := is_missing & self.kept).any():
                cause = f"the row at index {rows.argmax()} has no {name}"
                self.leave_out(rows, cause, f"{counted(int(rows.sum()), 'row')} with no {name}")
        are_numbers = not (self.vector.categories or self.vector.clock)
        if not (are_numbers and is_finite(self.vector.values[self.kept]).all()):
            raise ValueError(f"factorial takes means, so {value!r} must hold finite numbers")
        if not self.kept.any():
            raise ValueError("there are no observations")

    def leave_out(self, rows: np.ndarray, cause: str, what: str) -> None:
        if not self.may_omit:
            raise ValueError(cause + NAN_ADVICE)
        self.kept = self.kept & ~rows
        self.notes.append(f"Left out {what}.")

    def n_levels(self, subjects: Labels, factor: Any) -> np.ndarray:
        """Return how many levels of a factor each subject has."""
        pairs = np.column_stack([subjects.codes, self.labels[factor].codes])[self.kept]
        return np.bincount(np.unique(pairs, axis=0)[:, 0], minlength=len(subjects.names))

    def leave_out_subjects(self, subjects: Labels, is_bad: np.ndarray, fault: str) -> None:
        if names := [subjects.names[code] for code in np.flatnonzero(is_bad)]:
            what = f"{counted(len(names), 'subject')}, as each {fault}: {listed(names)}"
            self.leave_out(is_bad[subjects.codes], f"subject {names[0]!r} {fault}", what)

    def repeated_factor(self, subject: Any, factors: list[Any]) -> Any:
        """Return the factor that varies within most subjects. Any other subject's is a slip."""
        subjects = self.labels[subject]
        counts = {factor: self.n_levels(subjects, factor) for factor in factors}
        varying = [name for name, n in counts.items() if (n > 1).sum() > (n == 1).sum()]
        if len(varying) > 1:
            raise ValueError(
                f"{listed(varying)} all vary within the subjects of {subject!r}, and factorial "
                "takes one such factor. If the subjects' labels start anew in each group, make "
                "them distinct"
            )
        # After heavy dropout the visits vary within few subjects, and in those they alone do.
        varying = varying or sorted(factors, key=lambda name: -(counts[name] > 1).sum())[:1]
        repeated = varying[0] if counts[varying[0]].max() > 1 else None
        for factor in (name for name in factors if name != repeated):
            self.leave_out_subjects(subjects, counts[factor] > 1, f"is in two groups of {factor}")
        n_visits = self.n_levels(subjects, factors[0] if repeated is None else repeated)
        n_rows = np.bincount(subjects.codes[self.kept], minlength=len(n_visits))
        if (n_rows > n_visits).any():
            raise ValueError(
                f"subject {subjects.names[(n_rows > n_visits).argmax()]!r} has two rows with the "
                "same factors; give their mean in one row"
            )
        if repeated is not None:
            is_short = (n_visits > 0) & (
                n_visits < len(self.labels[repeated].used(self.kept).names)
            )
            self.leave_out_subjects(subjects, is_short, f"missed a level of {repeated}")
        if not self.kept.any():
            raise ValueError("no subject is complete")
        return repeated


def read_experiment(
    frame: Any, value: Any, factors: list[Any], subject: Any, nan_policy: str
) -> Experiment:
    reader = Reader(frame, value, factors if subject is None else [*factors, subject], nan_policy)
    repeated = None if subject is None else reader.repeated_factor(subject, factors)
    labels = {name: column.used(reader.kept) for name, column in reader.labels.items()}
    levels = {name: list(labels[name].names) for name in factors}
    for name, names in levels.items():
        if len(names) < 2:
            raise ValueError(f"the factor {name!r} needs two or more levels; found {listed(names)}")
    if (n_cells := math.prod(map(len, levels.values()))) > MAX_GROUPS:
        raise ValueError(
            f"{n_cells:,} cells is past the limit of {MAX_GROUPS:,}; is a factor a measurement?"
        )
    exact = exact_decimals(reader.vector.values[reader.kept])
    subjects = np.arange(len(exact.whole)) if subject is None else labels[subject].codes
    whole = np.zeros((subjects.max() + 1, 1 if repeated is None else len(levels[repeated])), object)
    whole[subjects, 0 if repeated is None else labels[repeated].codes] = exact.whole.astype(object)
    firsts = np.unique(subjects, return_index=True)[1]
    codes = {name: labels[name].codes[firsts] for name in factors if name != repeated}
    experiment = Experiment(
        value, levels, repeated, codes, whole, exact.denominator, tuple(reader.notes)
    )
    if (empty := experiment.empty_cells(list(codes))) and not reader.may_omit:
        raise ValueError(
            f"the cell {empty[0]} is empty, so its interaction has no test. With "
            f"{Option('nan_policy', 'omit')}, that is left out and the other effects are tested"
        )
    return experiment
