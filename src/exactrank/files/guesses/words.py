"""What names suggest. Any of these words may also be a group's name, so none refuses a file."""

import re
from collections.abc import Iterable, Sequence

from ...design.inputs.habits import IDENTIFIER
from ..cells.text import name_key


def _pattern(words: str) -> re.Pattern[str]:
    return re.compile(words, re.IGNORECASE)


# Each statistic has its telling words, and then those that also name people, places and things.
STATISTICS = {
    "mean": ("means? average avg overall mittelwert moyenne", "ave mittel media mw x̄ all"),
    "geometric mean": ("geo(metric)?.?means?", "gm means?"),
    "total": ("totals? sum summe gesamt somme σ ∑", "all"),
    "SD": (r"(st|std|standard)\W*dev\w* stabw σ", r"s\.?d std"),
    "SEM": (r"(std|standard)\W*err\w*", r"s\.?e\.?m?"),
    "count": ("", "n count number anzahl size at.risk tested examined patients subjects"),
    "median": ("median", "mdn"),
    "variance": ("", "var variance"),
    "minimum": ("", "min minimum"),
    "maximum": ("", "max maximum"),
    "CV": ("", "cv rsd"),
    "range": ("", "range"),
    "test": ("", r"p p-?val\w* test t-?test anova diff\w* fold ratio"),
}
_NAMING = {
    kind: _pattern(rf"(?<!\w)(sub|grand)?({'|'.join(' '.join(entry).split())})(?!\w)")
    for kind, entry in STATISTICS.items()
}
_ANY_STATISTIC = _pattern("|".join(pattern.pattern for pattern in _NAMING.values()))
_TELLING_WORDS = "|".join(
    word for spellings, _ in STATISTICS.values() for word in spellings.split()
)
TELLING = _pattern(
    r".+ total|((grand|sub|overall|row|column|group|arithmetic)[ -]?)?"
    rf"({_TELLING_WORDS})\W*(\(.*\)|± ?\w+)?"
)
LONGEST_LABEL = 40  # A longer text is a sentence, whatever words it holds.

# The text above and below a table opens so: with a key, a mark, three words, or one of these.
CAPTION = _pattern(
    r".*[:=]$|#\s|\*+\s?\w+ |([^\W\d]+ ){2}[^\W\d]|(title|study|experiment|trial|project|operator"
    r"|date|author|file|plate|investigator|instrument|protocol|assay|source|table|figure|notes?"
    r"|exported|generated)\b"
)
# These are units, and the types that some programs write below the names.
UNIT = _pattern(
    r"\(.*\)|\[.*\]|-+|<[a-z]+>|(?!n/[ad]$).*[/%°²³].*"
    r"|[kcdmµμunp]?(g|m|l|s|mol|pa|v|hz|w|j|n|u|a|gy)[23]?|mmhg|bpm|pp[mbt]"
    r"|(kilo|centi|milli|micro|nano)?(gram|met(re|er)|lit(re|er)|second|mole|volt)s?"
    r"|(min|minute|sec|msec|h|hr|hour|d|day|wk|week|month|y|yr|year|lb|inch|degree|unit|point)s?"
    r"|k?cal|iu|od|cfu|rfu|rlu|a\.?u\.?|db|oz|ft|in|ha|percent|score|counts?|cells|usd|eur|[$€£]"
    r"|ratio|fold( change)?|index|fraction|proportion|ph|log\d*|(arbitrary|relative) units"
    r"|numeric|number|num|integer|int\d*|float\d*|double|dbl|real|continuous|discrete|ordinal"
    r"|nominal|categorical|factor|character|chr|string|str|text"
)
IMPORT_ID, QUESTION = _pattern(r"""\{["']ImportId["']:"""), _pattern(r".+ .+\?( - .*)?")
# These head a column of frequencies, or of a table's percentages or group sizes.
FREQUENCY = _pattern(r"n|no\.?|num|number|counts?|freq\w*|anzahl|effectif|(n|no|number)[\W_].*")
PERCENT = _pattern(r".*(%|per ?cent|pct|share|proportion|\brate\b).*")
SIZE = _pattern(r"n|.*\b(enrolled|randomi[sz]ed|participants|trials|sown|denominator|out of)\b.*")
CHANGE = _pattern(r".*(change|diff|delta|gain|loss|ratio|fold|improve|[δ∆%]).*")
CONTROL = _pattern(
    r".*(control|ctrl|ctl|placebo|baseline|before|vehicle|sham|untreated|wild).*|pre|wt|standard"
)
# These head a column of groups or of features.
GROUPING = _pattern(
    r"(group|grp|treatment|trt|condition|arm|dose|genotype|strain|method|variety|sex|diet|species"
    r"|feature|gene|protein|metabolite|probe|otu|taxon|variable)s?"
)
# These order the rows of a table, as the ids of `IDENTIFIER` number them.
AXIS = _pattern(
    r"(day|week|month|year|hour|minute|time|timepoint|visit|session|dose|conc\w*|age)s?\s*([(\[].*)?"
)
TIME = _pattern(r"(year|yr|date|time|jahr|année|año)s?")
REMARKS = _pattern(
    r"(notes?|remarks?|comments?|observations?|description|bemerkung(en)?|kommentar|notas?"
    r"|remarques?|commentaires?|observaciones|备注|備考)\W*"
)


def statistics_named(text: str) -> list[str]:
    if len(text) > LONGEST_LABEL or not _ANY_STATISTIC.search(text):
        return []
    return [kind for kind, pattern in _NAMING.items() if pattern.search(text)]


def names_subjects(name: str) -> bool:
    return any(map(IDENTIFIER.fullmatch, [name, name_key(name)]))


def names_an_index(name: str) -> bool:
    return names_subjects(name) or bool(AXIS.fullmatch(name))


def _shapes(name: str) -> set[str]:
    """Return its words, with one sign for any number, and another for any lone letter."""
    words = re.split(r"[\s_.#-]+", re.sub(r"\d+", "0", name.casefold()))
    return {re.sub(r"^[^\W\d]$", "a", word) for word in words} - {""}


def are_alike(names: Sequence[str]) -> bool:
    """Tell whether several names are built in one way, as A and B are, or Week 0 and Week 4."""
    return len(names) > 1 and bool(set.intersection(*map(_shapes, names)))


def has_control(names: Iterable[str]) -> bool:
    return any(map(CONTROL.fullmatch, names))


def names_a_group(name: str, others: Iterable[str]) -> bool:
    """Tell whether it is a control's name, or is built as one of its neighbours' is."""
    return has_control([name]) or any(are_alike([name, other]) for other in others)


def are_replicates(names: Sequence[str]) -> bool:
    """Tell whether some names only number the observations, as rep 1 and rep 2 do, or are empty."""
    if not any(names) or list(names) == [str(n + 1) for n in range(len(names))]:
        return True
    stems = {re.sub(r"[\s_.#-]*\d+\D*$", "", name.casefold()) for name in names}
    stem = stems.pop()
    is_plain = stem in ("r", "v", "x", "y", "n", "well", "value", "measurement", "reading")
    return not stems and (is_plain or names_subjects(stem))
