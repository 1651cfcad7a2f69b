"""A result as JSON holds it, and as the pickles of earlier versions did."""

from typing import Any

from ... import checks
from ...cautions import among_stored_notes
from ...stored import JSON_VERSION
from . import report

MAX_PRINTED_DIGITS = 4000  # Python refuses to print much longer integers
PLAIN_FIELDS = (
    "test", "statistic", "pvalue", "method", "alternative", "pvalue_asymptotic", "df", "z",
    "pvalue_interval", "pvalue_fraction", "midp", "n_resamples", "seed", "engine", "labels",
    "sizes", "n_blocks", "n_uninformative_blocks", "responses", "notes", "options", "error_kind",
    "is_upper_bound", "is_proven", "log10_pvalue", "estimate", "effect_size", "effect_size_name",
    "n_zeros", "direction", "change_point", "margins",
)  # fmt: skip


def as_plain(result: Any, confidence_level: float) -> dict[str, Any]:
    fields = {name: report.plain(getattr(result, name)) for name in PLAIN_FIELDS}
    printable = result.log10_arrangements < MAX_PRINTED_DIGITS
    interval = result._interval(checks.probability("confidence_level", confidence_level))
    return {
        "format_version": JSON_VERSION,
        **fields,
        "confidence_interval": interval
        and {name: report.plain(end) for name, end in vars(interval).items()},
        "n_arrangements": result.n_arrangements if printable else None,
        "log10_arrangements": result.log10_arrangements,
        "ties": {"runs": result.ties[0], "observations": result.ties[1]},
        "groups": [report.plain(group.as_dict()) for group in result.groups or ()],
        "details": result.details,
        **({"verdict": result.verdict(confidence_level)} if result.margins else {}),
        "cautions": [caution.to_dict() for caution in result.cautions],
        "strata": report.plain(report.strata_of(result)),
        "n_rows": list(clusters.n_rows)
        if (clusters := result.data and result.data.clusters)
        else None,
        "categories": report.plain(result.data.categories if result.data else None),
    }


def migrated(fields: dict[str, Any], version: int) -> dict[str, Any]:
    """Before version 3 cautions were only notes, and in version 1 so was the kind of error."""
    fields = fields | {"cautions": among_stored_notes(fields["notes"])}
    if version > 1:
        return fields
    interval = fields["pvalue_interval"]
    kind = {"bounded": "proven", "monte_carlo": "sampled", "asymptotic": "asymptotic"}
    doubted = any("not a proven bound" in note for note in fields["notes"])
    kind["spectral"] = "estimated" if doubted else "proven"
    bounds = any("upper bound" in note for note in fields["notes"])
    return fields | {
        "error_kind": kind.get(fields["method"], "none"),
        "is_upper_bound": bool(interval) and (bounds or interval[0] == 0),
    }
