"""Every keyword and flag changes the outcome, or is refused, or is noted.

The names come from the signatures and from the help, so a new one fails until it has a value here.
"""

import inspect
import itertools
import shlex
import warnings

import numpy as np
import pytest
import released
from files import command, text, workbook
from internals import COMMANDS, PROCEDURES

import exactrank as er

# The first has a long run of ties at its median. A keyword must matter in one of them.
DATA = [
    [[1.0, 4.0, 6.0, 6.0, 3.0], [6.0, 6.0, 6.0, 11.0, 12.5], [8.0, 5.0, 6.0, 14.0, 6.0]],
    [[1.0, 4.0, 4.0, 9.0, 3.0], [2.0, 4.0, 6.0, 11.0, 12.5], [8.0, 5.0, 9.0, 14.0, 20.0]],
]
SAMPLED = {"method": "monte_carlo", "n_resamples": 199, "rng": 1}
# They say how the work is done, and tests/system shows that they do so.
OF_THE_WORK = {"workers", "progress", "executor", "max_memory", "batch", "vectorized"}
# Each has a value, or a function of the number of groups, and any keywords that let it matter.
KEYWORDS = {
    "alternative": (None, {}),
    "method": ("monte_carlo", {"rng": 1}),
    "two_sided": ("doubled", {}),
    "continuity": (True, {}),
    "tied_scores": ("midrank", {}),
    "nan_policy": ("omit", {}),
    "labels": (lambda k: list("abc")[:k], {}),
    "order": (lambda k: [*range(k, 0, -1)], {}),
    "strata": (lambda k: [[1, 1, 2, 2, 2]] * k, {}),
    "axis": (0, {}),
    "adjust": ("holm", {}),
    "precision": (0.3, {"method": "monte_carlo", "rng": 1}),
    "n_resamples": (299, {"method": "asymptotic"}),
    "rng": (2, SAMPLED),
    "bound_width": (0.01, {"method": "asymptotic"}),
    "scores": ("savage", {}),
    "combine": ("max", {}),
    "at_median": ("below", {}),
    "paired": (True, {}),
    "mu": (1.5, {}),
    "zero_method": ("pratt", {}),
    "weights": ([1, 5, 2], {}),
    "spacings": ([1, 4], {}),
    "pairs": ("adjacent", {}),
    "doses": (lambda k: [0, 1, 7][:k], {}),
    "peak": (3, {}),
    "weighting": ("none", {}),
    "events": (lambda k: [[1, 0, 1, 1, 0]] * k, {}),
    "censored": (lambda k: [[1, 0, 1, 1, 0]] * k, {}),
    "midrank": (False, {}),
    "lambda_": ("log-likelihood", {}),
    "event": (lambda k: 2, {}),
    "strata_axis": (1, {}),
    "times": ([5, 1, 2, 9, 3], {}),
    "seasons": (2, {}),
    "treatments": ([1, 2, 3, 1, 2], {}),
    "blocks": ([1, 1, 1, 2, 2], {}),
    "covariates": (lambda k: [[3, 1, 4, 1, 5]] * k, {}),
    "equivalence": ((0.3, 0.9), {}),
    "totals": ([20, 30], {}),
    "margin": (0.4, {}),
    "ordering": ("fisher", {}),
    "cluster": (True, {}),
    "block_length": (2, {}),
    "y": (DATA[1][2], {}),
}
NEEDED = {"umbrella": {"peak": 2}, "score_test": {"scores": ["wilcoxon", "mood"]}}
TESTS = [name for name in PROCEDURES if hasattr(er, name)]


def outcome(function, arguments, keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = function(*arguments, **keywords)
        except ValueError as error:
            return str(error)
    shown = result.to_dict() if isinstance(result, er.Result) else {"many": repr(result)}
    shown.pop("options", None)  # An echo of the keyword is no effect.
    return shown, [str(one.message) for one in caught]


def data_for(name, keyword, data):
    """Return the arguments, and the number of groups."""
    parameters, layout = inspect.signature(getattr(er, name)).parameters, PROCEDURES[name].layout
    samples = np.array(data)
    samples[0, 0] = np.nan if keyword == "nan_policy" else samples[0, 0]
    if layout.is_table:
        tables = np.array([[[7, 1], [2, 12]], [[4, 1], [3, 9]]])
        return [tables if "tables" in parameters or keyword == "strata_axis" else tables[0]], 2
    if layout.is_series:
        return [samples[0][:, None] if keyword == "axis" else samples[0]], 1
    if "treatments" in parameters:
        table = samples.T * 0 + (samples.T > 4) if name == "cochran_q" else samples.T
        return [table], 3
    samples = samples[: 2 if "y" in parameters else 3]
    if keyword == "two_sided" and not layout.is_paired:
        samples = [own[number > 0 :] for number, own in enumerate(samples)]
    samples = samples[:1] if keyword == "y" else samples
    return [own[:, None] if keyword == "axis" else own for own in samples], len(samples)


def keywords_of(name):
    parameters = inspect.signature(getattr(er, name)).parameters.values()
    return [
        one.name
        for one in parameters
        if one.default is not one.empty or one.kind == one.KEYWORD_ONLY
    ]


@pytest.mark.parametrize("name", TESTS)
def test_no_keyword_is_ignored(name):
    function, ignored = getattr(er, name), set(keywords_of(name)) - OF_THE_WORK
    for keyword, data in itertools.product(sorted(ignored), DATA):
        (value, context), (arguments, k) = KEYWORDS[keyword], data_for(name, keyword, data)
        value, context = value(k) if callable(value) else value, NEEDED.get(name, {}) | context
        if keyword == "alternative":
            value = "decreasing" if PROCEDURES[name].trend else "less"
        elif keyword == "event" and PROCEDURES[name].trend:
            value = 1
        elif keyword == "weighting":  # It matters where the blocks differ in size.
            arguments[0][0, 0] = np.nan
        before, after = (
            outcome(function, arguments, context | more) for more in ({}, {keyword: value})
        )
        if before != after or is_same_by_theory(name, keyword):
            ignored.discard(keyword)
    assert ignored == set()


def is_same_by_theory(name, keyword):
    """The keyword is obeyed, and cannot change the answer."""
    procedure = PROCEDURES[name]
    if keyword == "tied_scores":  # The mean of some ranks is their midrank.
        return name in ("kruskal", "linear_trend", "van_elteren", "sen", "rank_manova")
    if keyword == "two_sided":  # The law is symmetric.
        return procedure.layout.takes_differences or name == "mann_kendall"
    return keyword == "nan_policy" and procedure.blocked and not procedure.complete  # NaN is a gap.


ROWS = [
    [arm, site, unit, value, 1 + number % 2, value + number % 3]
    for number, (arm, site, unit, value) in enumerate(
        zip(
            "aaaaabbbbbbb",
            "ssssttsstttt",
            "pppqquuuvvww",
            [1.2, 4.4, 4.1, 9, 3, 2.5, 6, 11, 12.5, 8, 5, 14],
            strict=True,
        )
    )
]
HEAD = ["g", "site", "unit", "y", "w", "z"]


def with_cell(column, value, row=2):
    rows = [list(own) for own in ROWS]
    rows[row][HEAD.index(column)] = value
    return text(HEAD, *rows)


def marked(sheet):
    from openpyxl.styles import Font

    sheet.row_dimensions[3].hidden, sheet["D5"].font = True, Font(strike=True)


DATED = text(
    HEAD,
    *([*row[:3], f"0{1 + at % 9}/0{1 + at // 2}/2020", *row[4:]] for at, row in enumerate(ROWS)),
)
OF_PARTICULAR_TESTS = {name for one in PROCEDURES.values() for name in one.all_flags()}
# Each flag has its value, any flags that let it matter, and any file in which it does.
FLAGS = {
    "--value": ("z",), "--group": ("site",), "--block": ("site",), "--count": ("w",),
    "--cluster": ("unit",), "--cluster-summary": ("median",), "--time": ("z",),
    "--season": ("site",), "--wide": ("",), "--rows": ("",), "--table": ("",), "--totals": ("w",),
    "--row-labels": ("",), "--replicates": ("mean",), "--levels": ("t,s",),
    "--order": ("b,a",),
    "--nan-policy": ("omit", "", with_cell("y", "")), "--missing": ("9",), "--decimal": (",",),
    "--delimiter": ("';'",), "--encoding": ("utf-16",), "--sheet": ("one",), "--no-header": ("",),
    "--literal-labels": ("", "", with_cell("g", "A")), "--fill-down": ("", "", with_cell("g", "")),
    "--detection-limits": ("", "", with_cell("y", "<2")), "--round": ("0",),
    "--date-order": ("mdy", "", DATED), "--where": ("site=s",), "--skip-rows": ("3",),
    "--skip-columns": ("y",), "--skip-cells": ("D3",),
    "--no-quotes": ("", "", with_cell("y", '"7"')),
    "--skip-hidden": ("", "", workbook(HEAD, *ROWS, edit=marked)),
    "--skip-struck": ("", "", workbook(HEAD, *ROWS, edit=marked)),
    "--method": ("monte_carlo", "--seed 1"), "--alternative": ("less",),
    "--two-sided": ("doubled", "", with_cell("y", 8).replace("2.5", "8")),
    "--continuity": ("",), "--paired": ("",),
    "--precision": ("0.3", "--method asymptotic"),
    "--n-resamples": ("299", "--method monte_carlo --seed 1"),
    "--seed": ("2", "--method monte_carlo --n-resamples 99 --seed 1"),
    "--bound-width": ("0.01", "--method monte_carlo --n-resamples 99 --seed 1"),
    "--pairwise": ("",), "--control": ("a",), "--ranking": ("pairwise",), "--step-down": ("",),
    "--protected": ("",), "--title": ("T",), "--xlabel": ("X",), "--ylabel": ("Y",),
    "--labels": ("p,q",), "--log": ("",), "--marks": ("letters",), "--by": ("site",),
    "--alpha": ("0.2",), "--confidence-level": ("0.8",), "--json": ("",), "--sentence": ("",),
    "--output": ("out.html",), "--plot": ("out.svg",), "--plot-data": ("out.svg",),
    "--plot-pairs": ("out.svg",), "--matrix": ("",), "--letters": ("",), "--ordered": ("site=t,s",),
    "--categorical": ("y",), "--adjust": ("holm",), "--format": ("csv",), "--decimals": ("7",),
    "--groups": ("2",), "--max-size": ("3",), "--min-size": ("2",), "--equal": ("",),
    "--layout": ("levels",), "--sizes": ("",), "--ties": ("50%,50%",), "--data": ("other",),
    "--standard": ("",), "--approximations": ("f",), "--p-range": ("0.01,0.2",),
    "--tolerance": ("0.5",), "--location": ("0,3",), "--scale": ("1,3",), "--effect": ("2",),
    "--distribution": ("cauchy",), "--correlation": ("0.5",), "--response-correlation": ("0.5",),
    "--probabilities": ("0.5,0.5/0.1,0.9",), "--pilot": ("data",), "--n-simulations": ("300",),
    "--plot-strata": ("out.svg",), "--binary": ("ratio",), "--covariate": ("z",),
    "--factor": ("w",), "--within": ("site",),
    "--noncentral": ("",), "--power": ("0.5",), "--allocation": ("2,1",),
    **{f"--{name.strip('_').replace('_', '-')}": ("1",) for name in OF_PARTICULAR_TESTS},
}  # fmt: skip
# These are other names of flags above, their opposites, or flags about how the work is done.
OTHERS = (
    "--treatment --subject --strata --times --seasons --rng --approximation --event --lambda- "
    "-o -h --help --header --quotes --no-row-labels --midrank --no-midrank --workers "
    "--max-memory --progress --no-progress --scheduler"
)
SIMULATED = "--location 0,2 --n-simulations 200 --seed 1"
LINES = [
    ("test", "kruskal data --value y --group g"),
    ("compare", "data --group g --value y --value site"),
    ("factorial", "data --value y --factor g --factor site --seed 1"),
    ("many", "mann-whitney data --group g --value y"),
    ("table", "kruskal 4,5"),
    ("table", "kruskal --data data --value y --group g"),
    ("calibrate", "kruskal 4,5"),
    ("power", f"kruskal 4,5 {SIMULATED}"),
    ("sample-size", f"kruskal {SIMULATED}"),
]
assert {name for name, _ in LINES} == set(COMMANDS) - {"list", "preview", "study"}


@pytest.mark.filterwarnings("always::exactrank.ExactRankWarning")
@pytest.mark.parametrize(("name", "line"), LINES)
def test_no_flag_is_ignored(name, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    known, ignored = {}, []

    def run(words, content):
        if (words, content) not in known:
            for path in tmp_path.iterdir():
                path.unlink()
            (tmp_path / "data").write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
            status, out, err = command(name, *shlex.split(words))
            out = [row for row in out.splitlines() if not row.startswith("  options")]
            err = [row for row in err.splitlines() if "only the last counts" not in row]
            known[words, content] = (
                status,
                out,
                err,
                sorted(path.name for path in tmp_path.iterdir()),
            )
        return known[words, content]

    assert run(line, text(HEAD, *ROWS))[0] == 0
    for flag in sorted(set(released.flags(name)) - set(OTHERS.split())):
        value, context, content = (*FLAGS[flag], *("", text(HEAD, *ROWS))[len(FLAGS[flag]) - 1 :])
        before, after = (
            run(f"{line} {context} {more}", content) for more in ("", f"{flag} {value}")
        )
        ignored += [flag] * (before == after)
    assert ignored == ["--nan-policy"] * (name == "compare")  # It always does as "omit" says.
