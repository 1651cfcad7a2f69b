"""Bytes as text."""

import codecs

MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
# What spreadsheets write outside Western Europe; rarer pages would only win by chance.
CODE_PAGES = [f"cp{page}" for page in (1251, 932, 949, 950, 874, 1250, *range(1252, 1259))] + [
    "gbk"
]


def _guess_encoding(data: bytes) -> str:
    """Guess it for text that is not UTF-8. Western text is too short for statistics to place."""
    from charset_normalizer import from_bytes

    western = data.decode("cp1252", "replace")
    foreign = [position for position, byte in enumerate(data[:100_000]) if byte > 127]
    in_streaks = sum(b == a + 2 for a, b in zip(foreign, foreign[2:], strict=False))
    if "\ufffd" not in western and in_streaks <= len(foreign) / 10:
        return "cp1252"
    best = from_bytes(data[:1_000_000], cp_isolation=CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    notes = []
    encoding = encoding or next((name for mark, name in MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    if encoding is None:
        try:
            data.decode(encoding := "utf-8")
        except UnicodeDecodeError as error:
            readable = data.decode("utf-8", "ignore")
            if len(readable.encode()) - len(readable) > 4 * (len(data) - len(readable.encode())):
                row = data.count(b"\n", 0, error.start) + 1
                raise ValueError(
                    f"row {row} has a byte that is not UTF-8, which the rest of the file is"
                ) from None
            encoding = _guess_encoding(data)
            notes.append(
                f"The file is not UTF-8 and was read as {encoding}; if labels look wrong, "
                "name its encoding."
            )
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"row {row} is not valid {encoding}; name the file's encoding") from None
    if "\x00" in text:
        row = text.count("\n", 0, text.index("\x00")) + 1
        raise ValueError(f"row {row} has a NUL byte: the file is damaged, or of no known format")
    return text, notes
