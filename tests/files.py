"""Made-up files, and a way to run the command line on them and to follow its advice."""

import contextlib
import io
import json
import re
import shlex
import zipfile

import openpyxl

from exactrank.cli import main

GROUPS = {
    "Sham": [12.4, 11.1, 13.8, 12.9, 10.7],
    "Low": [13.1, 14.6, 12.2, 15.3, 14.4],
    "High": [16.2, 14.9, 17.5, 15.8, 13.3],
}
NAMES, SAMPLES = list(GROUPS), list(GROUPS.values())
TABLE = [list(row) for row in zip(*SAMPLES, strict=True)]
LONG = [[name, value] for name, values in GROUPS.items() for value in values]
VALUED = "skip-rows|skip-columns|skip-cells|block|missing|nan-policy|date-order|decimal|replicates"
BY_COLUMNS = "kruskal --value y --group arm"


def text(*rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def workbook(*rows, edit=None, saved=None):
    """`saved` maps a cell with a formula to the value that a spreadsheet would have stored."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    if edit:
        edit(book.active)
    book.save(file)

    def with_values(xml):
        for cell, value in (saved or {}).items():
            xml = re.sub(
                rf'(<c r="{cell}"[^>]*><f>[^<]*</f>)<v ?(/>|></v>)', rf"\1<v>{value}</v>", xml
            )
        return xml

    return rezipped(file.getvalue(), with_values)


def rezipped(data, change):
    source, file = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            archive.writestr(name, change(source.read(name).decode()))
    return file.getvalue()


def ods(*rows):
    """A cell is a value or its own XML, and a row a list of cells or its own XML."""

    def cell(value):
        if str(value).startswith("<table:"):
            return value
        kind = 'string"' if isinstance(value, str) else f'float" office:value="{value}"'
        return f'<table:table-cell office:value-type="{kind}><text:p>{value}</text:p></table:table-cell>'

    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text", "manifest")
    )
    body = "".join(
        row
        if isinstance(row, str)
        else f"<table:table-row>{''.join(map(cell, row))}</table:table-row>"
        for row in rows
    )
    sheet = (
        f'<office:spreadsheet><table:table table:name="S">{body}</table:table></office:spreadsheet>'
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body>{sheet}</office:body></office:document-content>",
        )
    return file.getvalue()


def command(*words):
    """The exit status, the output and the messages."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main(list(map(str, words)))
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue(), err.getvalue()


class File:
    def __init__(self, folder, content):
        self.path = folder / "data"
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)

    def run(self, line):
        """The result's fields, or the one line of the refusal."""
        test, *flags = shlex.split(line)
        status, out, err = command("test", test, self.path, *flags, "--json")
        assert (status, err.count("\n")) in [(0, 0), (2, 1)], err
        return err if status else json.loads(out)

    def pvalue(self, command):
        found = self.run(command)
        assert isinstance(found, dict), found
        return found["pvalue"]

    def following(self, command, cause, choice=0):
        """The p-value after the refusal's own advice: its first, or another `choice`."""
        message = self.run(command)
        assert isinstance(message, str) and re.search(cause, message), message
        option = rf"(?:--(?:{VALUED}) (?:'[^']*'|[\w,.-]*\w|[.,])|--[a-z-]+)"
        offered = re.findall(rf"{option}(?: {option})*", message)
        return self.pvalue(f"{command} {offered[choice]}")
