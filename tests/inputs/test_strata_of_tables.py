"""Cross-tables of strata that lack some labels keep the order of their groups and categories."""

import numpy as np
import pandas as pd
import pytest

import exactrank as er

DOSES, OUTCOMES = ["none", "low", "mid", "high"], ["well", "ill"]
CELLS = np.random.default_rng(0).integers(1, 6, (3, 4, 2))
FORMS = {"dict": dict, "two levels": pd.concat}


def without(empty, doses=DOSES):
    """Return an array with these cells emptied, and its strata less their empty lines."""
    cells = CELLS[:, : len(doses)].copy()
    for index in empty:
        cells[index] = 0
    frames = (pd.DataFrame(table, doses, OUTCOMES) for table in cells)
    return cells, {f"s{at}": x.loc[x.any(axis=1), x.any()] for at, x in enumerate(frames)}


def trend_of(cells):
    return er.cochran_armitage(dict(enumerate(cells)))  # An array would be a batch of tables.


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize(
    "empty",
    [[(0, 0)], [(0, 1), (1, 2)], [(0, 0), (1, 3), (2, 1)]],
    ids=["the first lacks one", "only the last has all", "none has all"],
)
def test_a_trend_runs_in_the_order_that_the_strata_give(form, empty):
    cells, tables = without(empty)
    result = er.cochran_armitage(form(tables))
    assert result.labels == tuple(DOSES)
    assert result.pvalue == pytest.approx(trend_of(cells).pvalue)


@pytest.mark.parametrize("form", [*FORMS.values(), lambda tables: list(tables.values())])
def test_a_first_stratum_with_one_group_does_not_turn_the_side(form):
    cells, tables = without([(0, 0)], ["treated", "control"])
    result, right = (er.mantel_haenszel(x, alternative="less") for x in (form(tables), cells))
    assert (result.pvalue, result.estimate) == pytest.approx((right.pvalue, right.estimate))


def test_a_first_stratum_with_one_outcome_does_not_change_the_event():
    cells, tables = without([np.s_[0, :, 0]])
    assert er.cochran_armitage(tables).z == pytest.approx(trend_of(cells).z)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_an_order_that_the_strata_leave_open_is_asked_for(form):
    cells, tables = without(empty := [(0, 1), (1, 2), (2, 1)])
    right = pytest.approx(trend_of(cells).pvalue)
    with pytest.raises(ValueError, match="have no order"):
        er.cochran_armitage(form(tables))
    assert er.cochran_armitage(form(tables), order=DOSES).pvalue == right
    for doses in ([1, 2, 3, 4], list("abcd")):
        assert er.cochran_armitage(form(without(empty, doses)[1])).pvalue == right
    general = er.mantel_haenszel(form(tables), method="asymptotic")
    assert general.pvalue == pytest.approx(er.mantel_haenszel(cells, method="asymptotic").pvalue)


def test_strata_in_different_orders_are_matched_by_their_labels():
    cells, tables = without([])
    tables["s1"] = tables["s1"].iloc[::-1, ::-1]
    assert er.cochran_armitage(tables).z == pytest.approx(trend_of(cells).z)


def test_empty_rows_columns_and_strata_are_left_out_with_a_note():
    tables = np.pad(CELLS[:, :2], [(1, 0), (0, 1), (1, 0)])
    result = er.mantel_haenszel(tables)
    assert result.pvalue == er.mantel_haenszel(CELLS[:, :2]).pvalue
    assert sum("Left out each empty" in note for note in result.notes) == 3
