"""Lists and ranges of designs, and the null laws that a study runs over."""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..design.cells import complete_blocks
from ..design.counts import Counts
from ..design.observations import Observations
from ..docstrings import public
from ..engines.sampling.shuffles import Shuffles
from ..inference.distribution import NullDistribution
from ..inference.settings import Settings
from ..procedures.by_name import check_design_suffices
from ..procedures.posthoc.families import Family, Rules
from ..procedures.registry import Procedure, find
from ..procedures.results.result import Result
from ..procedures.run import prepare
from ..procedures.scored import describe_conventions
from ..remedies import either
from ..statistics.limits import GivenLimit
from ..text import counted
from .tie_shares import ties_of

MAX_DESIGNS = 100_000
MAX_TIES_TEXT = 60
NOTATION = (
    "5,5,6 for group sizes, 12 for pairs, 4x10 for treatments x blocks, 1,1,0/0,1,2 for cells by "
    "block"
)


def _check_count(count: int) -> None:
    if count > MAX_DESIGNS:
        raise ValueError(f"{count:,} designs is past the limit of {MAX_DESIGNS:,} for one study")


@public
def one_way_designs(
    groups: int, max_size: int, min_size: int = 1, *, equal: bool = False, ordered: bool = False
) -> list[tuple[int, ...]]:
    """List every design whose group sizes lie in a range.

    Parameters
    ----------
    groups : int
        The number of groups.
    max_size, min_size : int
        The ends of the range.
    equal : bool
        Only the designs with equal groups.
    ordered : bool
        Every order of the sizes, as a trend test needs, and not only the ascending one.

    Returns
    -------
    list of tuple

    Examples
    --------
    >>> one_way_designs(groups=2, max_size=3, min_size=2)
    [(2, 2), (2, 3), (3, 3)]
    """
    k, least = checks.whole_number("groups", groups, 2), checks.whole_number("min_size", min_size)
    sizes = range(least, checks.whole_number("max_size", max_size, least) + 1)
    _check_count(
        len(sizes) if equal else len(sizes) ** k if ordered else math.comb(len(sizes) + k - 1, k)
    )
    if equal:
        return [(size,) * k for size in sizes]
    if ordered:
        return list(itertools.product(sizes, repeat=k))
    return list(itertools.combinations_with_replacement(sizes, k))


def parse_designs(text: str) -> list[Any]:
    """Return the designs that a notation stands for. Any number may be a range, such as 2..10."""
    item = r"\d+(?:\.\.\d+)?"
    bare = re.sub(r"\s", "", text.lower().replace("×", "x"))
    if not re.fullmatch(rf"{item}x{item}|{item}([,/]{item})+", bare):
        raise ValueError(f"cannot read the design {text!r}; write {NOTATION}")
    ends = [list(map(int, part.split(".."))) for part in re.findall(item, bare)]
    choices = [range(pair[0], pair[-1] + 1) for pair in ends]
    if not all(choices):
        raise ValueError(f"a range in the design {text!r} runs backwards")
    _check_count(math.prod(map(len, choices)))
    if "x" in bare:
        return [complete_blocks(*sizes) for sizes in itertools.product(*choices)]
    if len({row.count(",") for row in bare.split("/")}) > 1:
        raise ValueError(f"the blocks of the design {text!r} have different numbers of cells")
    return [np.reshape(sizes, (bare.count("/") + 1, -1)) for sizes in itertools.product(*choices)]


def _depth(item: Any) -> int:
    if isinstance(item, str | Result | NullDistribution) or hasattr(item, "columns"):
        return 99
    is_nested = isinstance(item, list | tuple | range | np.ndarray) and len(item)
    return 1 + _depth(item[0]) if is_nested else 0


def _lengths(item: Any) -> list[Any]:
    """Read the lengths of series: 30, 10..20, or 12x30 for twelve seasons."""
    if not isinstance(item, str):
        return [item]
    parsed = parse_designs(item if re.search("[,x×]", item) else f"2x{item}")
    if "," in item:
        return [cells.ravel() for cells in parsed]
    return [
        np.full(cells.shape[1] if re.search("[x×]", item) else 1, len(cells)) for cells in parsed
    ]


def list_designs(procedure: Procedure, designs: Any, has_ties: bool = False) -> list[Any]:
    """Return one design or many, as sizes, matrices, notation, results or null laws."""
    if designs is None:
        raise ValueError("give the designs, or a result in place of the test")
    is_frame = hasattr(designs, "columns")
    if isinstance(designs, str | Result | NullDistribution) or is_frame or not np.iterable(designs):
        designs = [designs]
    designs = list(designs)
    if not designs:
        raise ValueError("there are no designs")
    if procedure.layout.is_series:  # A number is a design, and so are the seasons' lengths.
        designs = [lengths for item in designs for lengths in _lengths(item)]
    elif procedure.layout.is_paired and _depth(designs) != 2:  # a number is a design
        is_number = re.compile(r"[\d.\s]+").fullmatch
        designs = [
            f"2x{item}" if isinstance(item, str) and is_number(item) else item for item in designs
        ]
    elif _depth(designs) <= 1 + procedure.needs.blocked + (
        procedure.layout.is_sized_by_table and not has_ties
    ):
        designs = [designs]
    listed = [
        design
        for item in designs
        for design in (parse_designs(item) if isinstance(item, str) else [item])
    ]
    _check_count(len(listed))
    return listed


class Subject(NamedTuple):
    """One null law of a study, and the columns that name it."""

    columns: dict[str, Any]
    null: NullDistribution
    described: dict[str, str]  # its options and ties, which go last
    steps: tuple[NullDistribution, ...] = ()  # the later laws of a step-down procedure


def describe_options(procedure: Procedure, options: Mapping[str, Any]) -> str:
    alternative = options.get("alternative")
    usual = alternative in (
        None,
        procedure.alternatives.alternative
        or ("increasing" if procedure.needs.trend else "two-sided"),
    )
    parts = procedure.describe(options), describe_conventions(procedure, **options)
    return " ".join(filter(None, [*parts, f"alternative={alternative}" if not usual else ""]))


def describe_ties(data: Observations) -> str:
    """Write them in the command line's notation, unless that is too long to read."""
    if data.runs.max() == 1:
        return ""
    ends = np.searchsorted(np.cumsum(data.runs), np.cumsum(data.counts.sum(1)), "right")
    patterns = [",".join(map(str, runs.tolist())) for runs in np.split(data.runs, ends[:-1])]
    text = patterns[0] if len(set(patterns)) == 1 else "/".join(patterns)
    tied = data.runs[data.runs > 1]
    return text if len(text) <= MAX_TIES_TEXT else _summed_up(tied.sum(), len(tied))


def _summed_up(n_tied: int, n_runs: int) -> str:
    return f"{n_tied:,} values in {counted(n_runs, 'run')}" if n_runs else ""


def identity_of(procedure: Procedure, design: Any) -> dict[str, Any]:
    """Return what a checkpoint knows a test by.

    One that has no name of its own is known by its values.
    """
    if procedure.is_registered or isinstance(design, Result | NullDistribution):
        return {"test": procedure.name}
    model = procedure.build(procedure.layout.design_data(design))
    values = model.statistic(next(Shuffles(model.counts).batches(20, 0)))
    limit = [model.limit.isf(0.05)] if isinstance(model.limit, GivenLimit) else []
    return {"test": [procedure.name, procedure.alternatives.alternative, values, *limit]}


def as_test(
    test: Any, designs: Any, options: Mapping[str, Any], ties: Any = None
) -> tuple[Procedure, list[Any]]:
    if isinstance(test, Result):
        if designs is not None:
            raise ValueError("a result brings its own design; give alpha by keyword")
        test, designs = test.procedure or test.test, [test]
    procedure = find(test, options)
    return procedure, list_designs(procedure, designs, ties is not None)


def subject(
    procedure: Procedure,
    design: Any,
    ties: Any,
    pairwise: bool,
    settings: Settings,
    options: dict[str, Any],
) -> Subject:
    rules, options = Rules.split(options, pairwise)
    data: Observations | None
    if isinstance(design, Result | NullDistribution):
        if ties is not None or options:
            raise ValueError(
                "a result brings its own ties and options; got " + ", ".join(options or ["ties"])
            )
        if isinstance(design, Result) and design.test != procedure.name:
            raise ValueError(f"the result is from {design.test}, not from {procedure.name}")
        null = replace(design.null if isinstance(design, Result) else design, settings=settings)
        described, data = {"options": "", "ties": "as given"}, getattr(design, "data", None)
        if isinstance(design, Result):
            side = describe_options(procedure, {"alternative": design.alternative})
            described = {
                "options": f"{design.options} {side}".strip(),
                "ties": describe_ties(design.data)
                if isinstance(design.data, Counts)
                else _summed_up(*design.ties[::-1]),
            }
    else:
        data = procedure.layout.design_data(design, ties := ties_of(ties, procedure.layout, design))
        advice = either("give the data with --data", "give a result in place of the design")
        check_design_suffices(procedure, data, options, advice)
        if rules and rules.ranking == "pairwise" and procedure.needs.blocked:
            raise ValueError(
                f"the distribution of signed ranks in blocks depends on the observed values; "
                f"{advice}"
            )
        null = prepare(procedure, data, settings, **procedure.layout.design_options(options))
        described = {"options": describe_options(procedure, options), "ties": describe_ties(data)}
        if (patterns := procedure.layout.patterns(ties)) is not None:
            shown = (
                ",".join(f"{n:g}" for n in np.ravel([] if pattern is None else pattern))
                for pattern in patterns
            )
            described["ties"] = "/".join(shown)
    columns = {
        "test": procedure.name + (" pairwise" if rules else ""),
        **procedure.layout.design_columns(null.model.counts),
    }
    if rules is None:
        return Subject(columns, null, described)
    if rules.protected:
        raise ValueError(
            "the protected rule has the critical values of the test and of the comparisons; "
            "tabulate those, or simulate its error rate with power()"
        )
    labels = getattr(design, "labels", tuple(range(1, null.model.counts.shape[1] + 1)))
    family = Family.of(procedure, null, data, labels, rules)
    described["options"] = f"{described['options']} {rules.describe()}".strip()
    return Subject(columns, family.null, described, _later_steps(family) if rules.step_down else ())


def _later_steps(family: Family) -> tuple[NullDistribution, ...]:
    """They can be tabulated only if it does not matter which pairs are left."""
    n, counts = len(family.pairs), family.test.model.counts
    if family.control is None or family.n_scores > 1:
        return ()
    others = np.delete(counts, family.control, axis=1)
    is_alike = (others == others[:, :1]).all()
    return tuple(family.law_of(np.arange(left)) for left in range(n - 1, 0, -1)) if is_alike else ()


def levels(alpha: Any) -> list[float]:
    given = list(alpha) if np.iterable(alpha) and not isinstance(alpha, str) else [alpha]
    if not given:
        raise ValueError("alpha is empty")
    return [checks.probability("alpha", level) for level in given]
