"""Hidden rows, merged and struck cells, formulas and errors, which Calamine does not report.

The XML of xlsx and ods is streamed once, by local names, so that Strict OOXML is read alike.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import IO
from xml.etree import ElementTree

from .sheet import BYTES_PER_CELL, Cell, Marks, check_size

REFERENCE = r"([A-Z]{1,3}\d+)"
# A range on the formula's own sheet: B2:B9 in xlsx, [.B2:.B9] in ods.
RANGE = re.compile(rf"(?<![!\w'.])\.?{REFERENCE}:\.?{REFERENCE}")


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.attrib.items()}


def _elements(stream: IO[bytes], *names: str) -> Iterator[tuple[str, ElementTree.Element]]:
    """Yield each whole element with one of these names, which is then let go."""
    for _, element in ElementTree.iterparse(stream):
        if (name := _local(element.tag)) in names:
            yield name, element
            element.clear()


def _summed(marks: Marks, cell: Cell, formula: str) -> list[set[Cell]]:
    """Return the sets of `marks` in which a formula belongs."""
    spans = []
    for match in RANGE.finditer(formula.replace("$", "")):
        first, last = Cell.named(match[1]), Cell.named(match[2])
        if first.row < last.row and first.column <= cell.column <= last.column:
            spans.append(marks.sums_down)
        elif first.column < last.column and first.row <= cell.row <= last.row:
            spans.append(marks.sums_across)
    return spans


class Xlsx:
    def __init__(self, archive: zipfile.ZipFile):
        self.archive = archive
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        self.paths, self.recalculates = {}, False
        for name, element in _elements(archive.open("xl/workbook.xml"), "sheet", "calcPr"):
            attrs = _attributes(element)
            if name == "sheet":
                path = posixpath.join("/xl", targets.get(attrs.get("id"), ""))
                self.paths[attrs["name"]] = posixpath.normpath(path).lstrip("/")
            else:
                self.recalculates = attrs.get("fullCalcOnLoad") in ("1", "true")
        self.striking = self._striking_styles() if "xl/styles.xml" in archive.namelist() else set()

    def _striking_styles(self) -> set[str]:
        parts = {
            _local(element.tag): element
            for element in ElementTree.fromstring(self.archive.read("xl/styles.xml"))
        }
        fonts = {
            str(number)
            for number, font in enumerate(parts.get("fonts", ()))
            for child in font
            if _local(child.tag) == "strike" and child.get("val", "1") in ("1", "true")
        }
        styles = enumerate(parts.get("cellXfs", ()))
        return {str(number) for number, style in styles if style.get("fontId") in fonts}

    def __call__(self, sheet: str) -> Marks:
        marks, at, n_rows, n_columns = Marks(), Cell(0, -1), 0, 0
        shared: dict[str | None, list[set[Cell]]] = {}
        saved: dict[Cell, str | None] = {}  # the formulas' values
        for name, element in _elements(
            self.archive.open(self.paths[sheet]), "row", "col", "mergeCell"
        ):
            hidden = element.get("hidden") in ("1", "true")
            if name == "col" and hidden:
                first, last = (min(int(element.attrib[end]), 2**14) for end in ("min", "max"))
                marks.hidden_columns.update(range(first - 1, last))
            elif name == "mergeCell" and (match := RANGE.match(element.get("ref", ""))):
                marks.merged.append((Cell.named(match[1]), Cell.named(match[2])))
            elif name == "row":
                at = Cell(int(element.get("r", at.row + 1)), -1)
                marks.hidden_rows.update([at.row] * hidden)
                for child in element:
                    address = child.get("r")
                    at = Cell.named(address) if address else at._replace(column=at.column + 1)
                    parts = {_local(part.tag): part for part in child}
                    if parts:
                        n_rows, n_columns = max(n_rows, at.row), max(n_columns, at.column + 1)
                    value = parts["v"].text if "v" in parts else None
                    if child.get("t") == "e":
                        marks.errors[at] = value or "#VALUE!"
                    elif (
                        value and value[0] == "-" and child.get("s") and child.get("t", "n") == "n"
                    ):
                        marks.negatives[at] = float(value)
                    if parts and child.get("s") in self.striking:
                        marks.struck.add(at)
                    if (formula := parts.get("f")) is not None:
                        if formula.text:  # its copies have only its number
                            shared[formula.get("si")] = _summed(marks, at, formula.text)
                        for cells in shared.get(formula.get("si"), []):
                            cells.add(at)
                        saved[at] = value or (
                            "" if child.get("t") == "str" and "v" in parts else None
                        )
        check_size(BYTES_PER_CELL * n_rows * n_columns)
        # Some libraries save every formula as 0, and ask the spreadsheet to compute them all.
        placeholders = self.recalculates and set(saved.values()) == {"0"}
        marks.uncomputed = {cell for cell, value in saved.items() if value is None or placeholders}
        return marks


def _ods_row(row: ElementTree.Element, number: int, marks: Marks, striking: set[str]) -> int:
    """Mark one row, and return its width."""
    column = width = 0
    for child in row:
        attrs, at = _attributes(child), Cell(number, column)
        column += int(attrs.get("number-columns-repeated", 1))
        filled = "value-type" in attrs or len(child) > 0
        width = column if filled or "formula" in attrs else width
        styles = (
            {_attributes(part).get("style-name") for part in child.iter()} if striking else set()
        )
        if filled and styles & striking:
            marks.struck.update(
                Cell(number, place) for place in range(at.column, min(column, 2**14))
            )
        down, across = (int(attrs.get(f"number-{axis}-spanned", 1)) for axis in ("rows", "columns"))
        if down * across > 1:
            marks.merged.append((at, Cell(number + down - 1, at.column + across - 1)))
        if "formula" in attrs:
            for cells in _summed(marks, at, attrs["formula"]):
                cells.add(at)
            if "error" in child.attrib.values():
                marks.errors[at] = "".join(child.itertext()) or "#VALUE!"
            elif not len(child) and not any(name.endswith("value") for name in attrs):
                marks.uncomputed.add(at)
    return width


def _ods(archive: zipfile.ZipFile) -> dict[str, Marks]:
    """Read the marks of all sheets, since Calamine loads them all."""
    sheets, marks, n_cells = {}, Marks(), 0
    number = column = n_rows = n_columns = 0
    striking = set()
    for name, element in _elements(
        archive.open("content.xml"), "style", "table", "table-row", "table-column"
    ):
        attrs = _attributes(element)
        hidden = attrs.get("visibility", "visible") != "visible"
        if name == "style":
            lines = (_attributes(child).get("text-line-through-style", "none") for child in element)
            striking |= {attrs.get("name", "") for line in lines if line != "none"}
        elif name == "table-column":
            first, column = column, column + int(attrs.get("number-columns-repeated", 1))
            marks.hidden_columns.update(range(first, min(column, 2**14)) if hidden else ())
        elif name == "table-row":
            first, number = number + 1, number + int(attrs.get("number-rows-repeated", 1))
            if width := _ods_row(element, first, marks, striking):
                n_rows, n_columns = number, max(n_columns, width)
                if n_rows * n_columns > 2**20:
                    check_size(BYTES_PER_CELL * (n_cells + n_rows * n_columns))
                marks.hidden_rows.update(range(first, number + 1) if hidden else ())
        else:
            sheets[attrs.get("name", "")], marks = marks, Marks()
            n_cells += n_rows * n_columns
            number = column = n_rows = n_columns = 0
    check_size(BYTES_PER_CELL * n_cells)
    return sheets


def _xls(data: bytes) -> dict[str, Marks]:
    import xlrd

    sheets, n_cells = {}, 0
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        ragged_rows=True,
        logfile=io.StringIO(),
        ignore_workbook_corruption=True,
    )
    striking = {n for n, xf in enumerate(book.xf_list) if book.font_list[xf.font_index].struck_out}
    for sheet in book.sheets():
        n_cells += sheet.nrows * sheet.ncols
        cells = [
            (Cell(row + 1, column), cell)
            for row in range(sheet.nrows)
            for column, cell in enumerate(sheet.row(row))
            if cell.value != ""
        ]
        sheets[sheet.name] = Marks(
            hidden_rows={index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden},
            hidden_columns={index for index, column in sheet.colinfo_map.items() if column.hidden},
            merged=[(Cell(a + 1, c), Cell(b, d - 1)) for a, b, c, d in sheet.merged_cells],
            struck={at for at, cell in cells if cell.xf_index in striking},
            errors={
                at: xlrd.error_text_from_code.get(cell.value, "#VALUE!")
                for at, cell in cells
                if cell.ctype == xlrd.XL_CELL_ERROR
            },
            negatives={
                at: cell.value
                for at, cell in cells
                if cell.ctype == xlrd.XL_CELL_DATE and cell.value < 0
            },
        )
    check_size(BYTES_PER_CELL * n_cells)
    return sheets


def finder(data: bytes) -> Callable[[str], Marks]:
    """Return a map from a sheet's name to its marks. It refuses a sheet past the size limit."""
    if not data.startswith(b"PK"):
        sheets = _xls(data)
    elif "content.xml" in (archive := zipfile.ZipFile(io.BytesIO(data))).namelist():
        sheets = _ods(archive)
    else:
        return Xlsx(archive)
    return lambda name: sheets.get(name, Marks())
