"""Workbooks that refuse what Excel cannot hold, where XlsxWriter would cut it in silence."""

import io
from typing import Any

MAX_ROWS, MAX_COLUMNS, MAX_CHARACTERS = 1_048_576, 16_384, 32_767  # These are Excel's limits.
REMEDY = "save it as .csv or .html"


def check_sheet_size(n_rows: int, n_columns: int) -> None:
    for count, limit, noun in [(n_rows, MAX_ROWS, "rows"), (n_columns, MAX_COLUMNS, "columns")]:
        if count > limit:
            raise ValueError(f"a workbook's sheet holds {limit:,} {noun}, not {count:,}; {REMEDY}")


class Sheet:
    """It passes every call to a worksheet, and checks the cells that are written."""

    def __init__(self, worksheet: Any):
        self._worksheet = worksheet

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._worksheet, name)

        def write(row: int, column: int, value: Any, *format: Any) -> None:
            check_sheet_size(row + 1, column + 1)
            if isinstance(value, str) and len(value) > MAX_CHARACTERS:
                raise ValueError(
                    f"a workbook's cell holds {MAX_CHARACTERS:,} characters, and the text "
                    f"{value[:30]!r}… has {len(value):,}; {REMEDY}"
                )
            method(row, column, value, *format)

        return write if name.startswith("write") else method


def new_workbook(saved: io.BytesIO) -> Any:
    """Return a workbook in which text stays text, and never becomes a formula or a link."""
    import xlsxwriter

    class Workbook(xlsxwriter.Workbook):
        def add_worksheet(self, name: str | None = None) -> Sheet:
            return Sheet(super().add_worksheet(name))

    return Workbook(
        saved, {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    )
