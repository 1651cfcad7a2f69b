"""Random sheets of many kinds, clean or flawed, each with the samples that it really holds."""

from typing import NamedTuple

import numpy as np

NAMES = [
    "Control Low High Top",
    "A B C D",
    "Young Adult Old Aged",
    "Case Control Carrier Relative",
    "Patient Healthy Treated Cured",
    "No Yes Maybe Unsure",
    "Rat Mouse Hamster Rabbit",
    "Poor Average Good Best",
    "Min Max Mid Range",
    "N P K SD",
    "Day Night Dawn Dusk",
    "Total Partial Sham Intact",
    "Baseline Week_4 Week_8 Week_12",
    "Wheat Barley Oats Rye",
]
PEOPLE = "Ann Bo Max Cy Di Ed Flo Gus Min Ida Jo Kim Lee Sem Ned"
STATES = "OH IA NE SD TX NM AZ SE WA OR ID UT CO KS MO"
DOSES = ["0 1 10 100", "0.5 1 2 4", "2.5 5 10 20", "0.1 0.3 1 3", "0 0.25 0.5 0.75", "5 10 15 20"]
STATISTICS = {
    "Mean": np.mean,
    "SD": lambda values: np.std(values, ddof=1),
    "SEM": lambda values: np.std(values, ddof=1) / len(values) ** 0.5,
    "Total": np.sum,
    "Median": np.median,
    "n": len,
}
SUMMARIES = ["Mean", "Mean SD", "Mean SEM n", "Total", "SD", "n Mean SD", "Mean Median SD"]
WIDE, LONG, ROWS = {"wide": True}, {"value": "y", "group": "arm"}, {"rows": True}
CLEAN, FLAWED = {}, {}


class Made(NamedTuple):
    rows: list
    options: dict
    samples: list

    def text(self):
        return "".join(",".join(map(str, row)) + "\n" for row in self.rows)


def kind(registry):
    def register(function):
        registry[function.__name__.replace("_", " ")] = function
        return function

    return register


def rounded(value, decimals):
    value = round(float(value), decimals)
    return int(value) if value == int(value) else value


class Study:
    """Two to four groups of 3 to 12 values, on one of eight scales."""

    def __init__(self, rng):
        self.rng, self.n, self.k = rng, rng.integers(3, 13), rng.integers(2, 5)
        shape, shifts = (self.n, self.k), rng.uniform(0, 1, self.k)
        self.decimals, table = self.pick(
            [
                (1, rng.normal(9 + 3 * shifts, 2, shape)),
                (2, rng.normal(1 + shifts, 0.3, shape)),
                (1, rng.lognormal(2 + 2 * shifts, 0.8, shape)),
                (0, rng.normal(100 + 30 * shifts, 20, shape)),
                (0, rng.integers(5, 30, shape)),
                (0, rng.integers(1, 6, shape)),
                (0, rng.poisson(0.5 + 3 * shifts, shape)),
                (1, np.sort(rng.normal(20, 5, shape), 0)),
            ]
        )
        self.samples = [[rounded(y, self.decimals) for y in column] for column in table.T]
        self.names = self.pick(NAMES).split()[: self.k]

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def ragged(self):
        self.samples = [own[: self.rng.integers(3, self.n + 1)] for own in self.samples]
        return self

    def table(self, samples=None):
        samples = samples or self.samples
        height = max(map(len, samples))
        return [[own[i] if i < len(own) else "" for own in samples] for i in range(height)]

    def wide(self):
        return [self.names, *self.table()]

    def long(self):
        pairs = zip(self.names, self.samples, strict=True)
        return [["arm", "y"], *([name, y] for name, own in pairs for y in own)]

    def in_rows(self):
        return [[name, *own] for name, own in zip(self.names, self.samples, strict=True)]

    def summaries(self, samples=None):
        """Some statistics by their names, each with its value for every group."""
        decimals = self.decimals + self.rng.integers(1, 3)
        return {
            name: [rounded(STATISTICS[name](own), decimals) for own in samples or self.samples]
            for name in self.pick(SUMMARIES).split()
        }

    def made(self, rows, options):
        return Made(rows, options, self.samples)


def before(column, rows):
    return [[cell, *row] for cell, row in zip(column, rows, strict=False)]


def after(rows, *columns):
    return [
        [*row, *(own[i] if i < len(own) else "" for own in columns)] for i, row in enumerate(rows)
    ]


@kind(CLEAN)
def wide(study):
    return study.made(study.ragged().wide(), WIDE)


@kind(CLEAN)
def wide_with_subjects(study):
    names = study.pick([PEOPLE.split(), STATES.split(), [f"S{i}" for i in range(15)]])
    corner = study.pick(["Subject", "Name", "id", ""])
    return study.made(before([corner, *names], study.wide()), {"wide": "blocks"})


@kind(CLEAN)
def wide_with_text_around(study):
    title = study.pick([[["Field trial"]], [["Operator", "Kim"]], [["Yield", "2024"], []], []])
    units = study.pick([[], [["mg/l"] * study.k], [["(kg)"] * study.k], [["cm"] * study.k]])
    footer = study.pick([[], [[], ["Source: the field book"]], [["# checked"]]])
    return study.made([*title, study.names, *units, *study.table(), *footer], WIDE)


@kind(CLEAN)
def wide_with_remarks(study):
    remarks = [study.pick(["Notes", "Remarks", "Comment"]), "", study.pick(["redone", "low n"])]
    return study.made(after(study.wide(), remarks), WIDE)


@kind(CLEAN)
def doses_as_names(study):
    return study.made([study.pick(DOSES).split()[: study.k], *study.table()], WIDE)


@kind(CLEAN)
def long(study):
    return study.made(study.ragged().long(), LONG)


@kind(CLEAN)
def long_in_any_order(study):
    head, *rows = study.long()
    rows = [rows[i] for i in study.rng.permutation(len(rows))]
    return study.made([head, *rows], LONG)


@kind(CLEAN)
def long_with_a_group_of_one(study):
    study.samples[-1] = study.samples[-1][:1]
    return study.made(study.long(), LONG)


@kind(CLEAN)
def long_with_unused_text(study):
    streets = [f"{i} Elm {'St' if i % 5 else 'Ave'}" for i in range(15)]
    words = study.pick([PEOPLE.split(), STATES.split(), streets])
    return study.made(
        before(["where", *(study.pick(words) for _ in range(48))], study.long()), LONG
    )


@kind(CLEAN)
def rows_with_a_header(study):
    numbering = study.pick(["rep {}", "{}", "Animal {}"])
    head = [study.pick(["", "Group", "Diet"]), *map(numbering.format, range(1, study.n + 1))]
    return study.made([head, *study.in_rows()], ROWS)


@kind(CLEAN)
def rows_without_a_header(study):
    return study.made(study.in_rows(), ROWS)


@kind(FLAWED)
def bare_summaries(study):
    return study.made([*study.wide(), *study.summaries().values()], WIDE)


@kind(FLAWED)
def summaries_below_a_gap(study):
    return study.made([*study.ragged().wide(), [], *study.summaries().values()], WIDE)


@kind(FLAWED)
def summaries_below_each_column(study):
    below = zip(*study.ragged().summaries().values(), strict=True)
    columns = [[*own, *more] for own, more in zip(study.samples, below, strict=True)]
    return study.made([study.names, *study.table(columns)], WIDE)


@kind(FLAWED)
def labelled_summaries(study):
    rows = before(["id", *(f"S{i}" for i in range(15))], study.wide())
    below = [[name, *values] for name, values in study.summaries().items()]
    return study.made(rows + below, {"wide": "blocks"})


@kind(FLAWED)
def a_column_of_means(study):
    means = [rounded(np.mean(row), study.decimals + 2) for row in study.table()]
    return study.made(after(study.wide(), [study.pick(["Mean", "Avg", "All"]), *means]), WIDE)


def _long_with_summaries(study, row):
    summaries, rows = study.summaries(), [["arm", "id", "y"]]
    for j, (name, own) in enumerate(zip(study.names, study.samples, strict=True)):
        rows += [[name, i, y] for i, y in enumerate(own, 1)]
        rows += [[*row(name, word), values[j]] for word, values in summaries.items()]
    return study.made(rows, LONG)


@kind(FLAWED)
def summaries_as_groups(study):
    return _long_with_summaries(study, lambda name, word: [word, ""])


@kind(FLAWED)
def summaries_as_groups_in_another_language(study):
    return _long_with_summaries(study, lambda name, word: [word[::-1] + "ä", ""])


@kind(FLAWED)
def summaries_named_in_an_unused_column(study):
    return _long_with_summaries(study, lambda name, word: [name, word])


@kind(FLAWED)
def bare_summaries_of_long_groups(study):
    return _long_with_summaries(study, lambda name, word: [name, ""])


@kind(FLAWED)
def a_grand_summary(study):
    word, values = study.pick([*study.summaries([np.concatenate(study.samples)]).items()])
    return study.made([*study.long(), [word, *values]], LONG)


@kind(FLAWED)
def ids(study):
    name = study.pick(["ID", "Animal", "Subject", "No", "Cage"])
    numbers = study.pick([range(1, 16), range(101, 116), study.rng.permutation(900) + 2000])
    return study.made(before([name, *numbers], study.wide()), {"wide": "blocks"})


@kind(FLAWED)
def times(study):
    name = study.pick(["Day", "Week", "Time (h)", "Dose"])
    numbers = study.pick([range(0, 99, 7), [0, 1, 3, 7, 14, 21, 28, 42, 56, 70, 84, 112]])
    return study.made(before([name, *numbers], study.wide()), {"wide": "blocks"})


@kind(FLAWED)
def long_given_as_wide(study):
    study.names = study.pick([study.names, [*range(1, study.k + 1)]])
    return study.made([[study.pick(["group", "arm", "site"]), "y"], *study.long()[1:]], WIDE)


@kind(FLAWED)
def a_result_beside_the_table(study):
    name = study.pick(["t-test p", "p", "ANOVA"])
    beside = study.pick([[[name, 0.03]], [[], [name, 0.03]], [[], ["", name], ["", 0.03]]])
    return study.made(after(study.wide(), *beside), WIDE)


@kind(FLAWED)
def two_tables(study):
    between = study.pick([[[]], [[], ["Week 2"]], [["Week 2"]]])
    names = study.pick([study.names, list("WXYZ")[: study.k]])
    return study.made([*study.wide(), *between, names, *study.table()[::-1]], WIDE)


@kind(FLAWED)
def subcolumns(study):
    spanning = [cell for name in study.names for cell in (name, "")]
    twice = [cell for name in study.names for cell in (name, name)]
    below = study.pick([[], [["rep 1", "rep 2"] * study.k], [[1, 2] * study.k]])
    rows = [[y + step for y in row for step in (-1, 1)] for row in study.table()]
    return study.made([study.pick([spanning, twice]), *below, *rows], WIDE)


@kind(FLAWED)
def words_in_the_first_row(study):
    words = [study.pick(["TNTC", "NA", "OOR", "dead"]) for _ in study.names]
    return Made([study.names, words, *study.table()], WIDE, [])


@kind(FLAWED)
def no_header(study):
    return study.made(study.table(), WIDE)
