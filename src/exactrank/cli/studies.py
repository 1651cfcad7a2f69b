"""exactrank table, calibrate, power and sample-size"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option

from .. import checks
from ..design.cells import complete_blocks
from ..procedures.registry import Procedure
from ..studies import calibration, curves, efficiency, tables
from ..studies.approximations import NAMED
from ..studies.designs import NOTATION, one_way_designs, parse_designs
from ..studies.power import power as simulated_power
from ..studies.sample_size import sample_size as least_size
from .layout import Layout, print_notes
from .options import Comparing, OwnOptions, TestName, Tuning, numbers, words
from .output import Output, PrintedOutput, ResumableOutput
from .pictures import check_picture, save_picture
from .unused import given, warn_unused

P_RANGE = "0.001,0.1"
COMPUTING = "method", "precision", "n_resamples", "seed", "bound_width", "workers", "max_memory"

Ties = Annotated[
    str | None,
    Option(
        help="Lengths of the tie runs: 1,2,1, with / between blocks. Or shares that follow each "
        "design: 20%,50%,30%, or '40% zeros'."
    ),
]
Data = Annotated[str | None, Option(help="A data file, to condition on its ranks.")]
Plot = Annotated[Path | None, Option(help="Save a picture here.")]


class Standard(NamedTuple):
    designs: list[Any]
    alpha: str
    layout: str = "levels"
    alternative: str | None = None


STANDARD = {
    "mannwhitneyu": Standard(["2..20,2..20"], "0.05,0.025,0.01,0.005", "grid", "less"),
    "wilcoxon": Standard(["5..50"], "0.1,0.05,0.02,0.01"),
    "kruskal": Standard(
        [*one_way_designs(3, 8, 2), *one_way_designs(4, 4, 2), *one_way_designs(5, 3, 2)],
        "0.1,0.05,0.025,0.01",
    ),
    "friedman": Standard(["3x2..20", "4x2..15", "5x2..10", "6x2..6"], "0.1,0.05,0.025,0.01"),
}


@dataclass
class Range:
    """The designs and levels of a study."""

    designs: Annotated[
        list[str] | None,
        Argument(
            metavar="[DESIGN]...", help=f"{NOTATION}. Any number may be a range, such as 2..10."
        ),
    ] = None
    groups: Annotated[int | None, Option(help="All designs with this many groups...")] = None
    max_size: Annotated[
        int | None, Option(help="...up to this group size or number of blocks.")
    ] = None
    min_size: Annotated[int, Option(help="The smallest size in that range.")] = 1
    equal: Annotated[bool, Option("--equal", help="Only equal group sizes.")] = False
    alpha: Annotated[list[str] | None, Option(help="Levels: 0.1,0.05. Default: 0.05.")] = None

    def levels(self) -> list[float]:
        return numbers("--alpha", self.alpha) or [0.05]

    def listed(self, procedure: Procedure) -> list[Any]:
        designs: list[Any] = list(self.designs or [])
        if procedure.layout.is_paired and self.groups is None and self.max_size is not None:
            designs += range(self.min_size, self.max_size + 1)
        elif self.groups is not None and self.max_size is not None:
            sizes = one_way_designs(
                self.groups,
                self.max_size,
                self.min_size,
                equal=self.equal or procedure.needs.blocked,
                ordered=procedure.needs.trend,
            )
            designs += [
                complete_blocks(len(n), n[0]) if procedure.needs.blocked else n for n in sizes
            ]
        elif not designs or self.groups is not None or self.max_size is not None:
            raise ValueError(f"give designs ({NOTATION}), or both --groups and --max-size")
        if self.groups is None:
            warn_unused(
                given(self, ["equal"] if self.max_size else ["equal", "min_size"]),
                "without --groups",
            )
        return designs


def _by_group(option: str, text: str | None) -> Any:
    responses = [numbers(option, part) or [] for part in text.split("/")] if text else []
    if len(set(map(len, responses))) > 1:
        raise ValueError(f"the responses of {option} have different numbers of groups")
    return list(zip(*responses, strict=True)) or None


@dataclass
class Truth:
    """The alternative under which data are simulated."""

    location: Annotated[
        str | None, Option(help="Each group's shift: 0,0.5,1. Separate responses by /.")
    ] = None
    scale: Annotated[str | None, Option(help="Each group's scale: 1,1,2.")] = None
    distribution: Annotated[
        list[str] | None,
        Option(
            help="normal (default), logistic, cauchy, exponential, or a SciPy name such as t:3. "
            "Repeat it to give one for each block."
        ),
    ] = None
    effect: Annotated[str, Option(help="Multiples of the alternative: 0,0.5,1.")] = "1"
    correlation: Annotated[float | None, Option(help="Of the errors within a block or pair.")] = (
        None
    )
    response_correlation: Annotated[float | None, Option(help="Of several normal responses.")] = (
        None
    )
    probabilities: Annotated[
        str | None, Option(help="Each group's ordered categories: 0.5,0.3,0.2/0.2,0.3,0.5.")
    ] = None
    pilot: Annotated[
        str | None, Option(help="A file of data to draw from, with the options that read it.")
    ] = None
    n_simulations: Annotated[int, Option(help="Simulated data sets for each row.")] = 10_000

    def arguments(self) -> tuple[Any, Any, Any]:
        location, scale = _by_group("--location", self.location), _by_group("--scale", self.scale)
        return location, scale, self.distribution or "normal"

    def keywords(self, procedure: Procedure, layout: Layout) -> dict[str, Any]:
        """Return the keywords that were given."""
        if not self.pilot:
            warn_unused(given(layout), "without --pilot")
        rows = (self.probabilities or "").split("/")
        parsed = {
            "correlation": self.correlation,
            "response_correlation": self.response_correlation,
            "probabilities": self.probabilities and [numbers("--probabilities", x) for x in rows],
            "pilot": self.pilot and layout.samples(procedure, self.pilot),
        }
        return {name: value for name, value in parsed.items() if value is not None}

    def effects(self) -> Any:
        return numbers("--effect", self.effect) or 1.0


def _subjects(
    name: str,
    span: Range,
    ties: str | None,
    data: str | None,
    layout: Layout,
    tuning: Tuning,
    own: OwnOptions,
    comparing: Comparing,
) -> dict[str, Any]:
    """Return the arguments that `critical_table` and `calibrate` share."""
    procedure, shared = tuning.procedure(name), {"alpha": span.levels(), **tuning.settings()}
    tested, rules = comparing.split(tuning.beside(own))
    shared |= rules
    if ties and ("%" in ties or "zero" in ties):
        shared["ties"] = ties
    else:
        runs = ties and [numbers("--ties", block) for block in ties.split("/")]
        shared["ties"] = runs[0] if runs and len(runs) == 1 else runs or None
    if data is None:
        warn_unused(given(layout), "without --data")
        return {"test": procedure.name, "designs": span.listed(procedure), **tested, **shared}
    if span.designs or span.groups:
        raise ValueError("--data brings its own design; give one or the other")
    warn_unused(given(span, ["max_size", "min_size", "equal"]), "with --data")
    result = layout.analyze(procedure, data, tested | {"method": "asymptotic"})
    print_notes(result.notes)
    return {"test": result, **shared}


def table(
    name: TestName,
    span: Range,
    tuning: Tuning,
    own: OwnOptions,
    out: PrintedOutput,
    comparing: Comparing,
    layout: Layout,
    ties: Ties = None,
    data: Data = None,
    standard: Annotated[
        bool, Option("--standard", help=f"The table that books print for {', '.join(STANDARD)}.")
    ] = False,
) -> None:
    out.check(data)
    if standard:
        usual = STANDARD[
            checks.one_of("with --standard, test", tuning.procedure(name).name, STANDARD)
        ]
        if not (span.designs or span.max_size):
            span = replace(span, designs=usual.designs)
        span = replace(span, alpha=span.alpha or [usual.alpha])
        tuning = replace(tuning, alternative=tuning.alternative or usual.alternative)
        out.layout = out.layout or (usual.layout if out.can_lay_out else None)
    out.run(
        tables.critical_table,
        pairwise=comparing.pairwise,
        **_subjects(name, span, ties, data, layout, tuning, own, comparing),
    )


def calibrate(
    name: TestName,
    span: Range,
    tuning: Tuning,
    own: OwnOptions,
    out: ResumableOutput,
    comparing: Comparing,
    layout: Layout,
    approximations: Annotated[
        list[str] | None,
        Option("--approximations", "--approximation", help=f"Those to compare: {','.join(NAMED)}."),
    ] = None,
    p_range: Annotated[str, Option(help="Where their worst relative error is sought.")] = P_RANGE,
    tolerance: Annotated[
        float | None, Option(help="The acceptable error in size. Default: a tenth of alpha.")
    ] = None,
    ties: Ties = None,
    data: Data = None,
    plot: Plot = None,
) -> None:
    check_picture(plot)
    out.check(data, plot=plot)
    if p_range != P_RANGE and not approximations:
        warn_unused(["p_range"], "without --approximations")
    frame = out.run(
        calibration.calibrate,
        approximations=words(approximations) or None,
        p_range=numbers("--p-range", p_range),
        tolerance=tolerance,
        pairwise=comparing.pairwise,
        **_subjects(name, span, ties, data, layout, tuning, own, comparing),
    )
    if plot:
        save_picture(curves.plot_calibration(frame), plot)


def power(
    name: TestName,
    span: Range,
    tuning: Tuning,
    own: OwnOptions,
    out: ResumableOutput,
    comparing: Comparing,
    truth: Truth,
    layout: Layout,
    noncentral: Annotated[
        bool, Option("--noncentral", help="Use the noncentrality, and simulate nothing.")
    ] = False,
    plot: Plot = None,
) -> None:
    check_picture(plot)
    out.check(truth.pilot, plot=plot)
    arguments = (
        tuning.procedure(name).name,
        span.listed(tuning.procedure(name)),
        *truth.arguments(),
        span.levels(),
    )
    tested, rules = comparing.split(tuning.beside(own))
    drawn = truth.keywords(tuning.procedure(name), layout)
    options = {"effect": truth.effects(), **drawn, **tested, **rules}
    if noncentral and (truth.probabilities or truth.pilot):
        raise ValueError("probabilities and pilots must be simulated; leave out --noncentral")
    if noncentral and (comparing.pairwise or rules):
        raise ValueError("the comparisons have no noncentrality; leave out --noncentral")
    if noncentral:
        of_runs = [
            *given(tuning, COMPUTING),
            *given(truth, ["n_simulations"]),
            *given(out, ["scheduler"]),
        ]
        warn_unused(of_runs, "with --noncentral")
        out.write(frame := efficiency.asymptotic_power(*arguments, **options))
    else:
        frame = out.run(
            simulated_power,
            *arguments,
            n_simulations=truth.n_simulations,
            pairwise=comparing.pairwise,
            **options,
            **tuning.settings(),
        )
    if plot:
        save_picture(curves.plot_power(frame), plot)


def sample_size(
    name: TestName,
    truth: Truth,
    layout: Layout,
    tuning: Tuning,
    own: OwnOptions,
    out: Output,
    comparing: Comparing,
    power: Annotated[float, Option(help="The power wanted.")] = 0.8,
    alpha: Annotated[list[str] | None, Option(help="Levels: 0.1,0.05. Default: 0.05.")] = None,
    allocation: Annotated[str | None, Option(help="The groups' shares, such as 2,1.")] = None,
    max_size: Annotated[int, Option(help="The largest size to try.")] = 2000,
) -> None:
    out.check(truth.pilot)
    warn_unused(given(out, ["scheduler"]), "as the search takes one step at a time")
    location, scale, distribution = truth.arguments()
    tested, rules = comparing.split(tuning.beside(own))
    out.write(
        least_size(
            tuning.procedure(name).name,
            location,
            scale,
            distribution,
            numbers("--alpha", alpha) or 0.05,
            power=power,
            allocation=allocation and parse_designs(allocation)[0],
            effect=truth.effects(),
            max_size=max_size,
            n_simulations=truth.n_simulations,
            **truth.keywords(tuning.procedure(name), layout),
            pairwise=comparing.pairwise,
            **tested,
            **rules,
            **tuning.settings(),
        )
    )
