"""SPSS, Stata, SAS and Parquet files, with their value labels. They need the extra `formats`."""

import datetime
import functools
import importlib
import io
import os
import re
import struct
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..cells.text import name_key
from .sheet import BYTES_PER_CELL, Sheet, SizeError, check_size
from .workbooks import as_text

SIGNATURES = {
    "sav": rb"\$FL[23]@\(#\)",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "parquet": rb"PAR1[\x00-\x1f]",
    "por": rb"(?s).{400,500}?S\s*P\s*S\s*S\s*P\s*O\s*R\s*T",
}
# An SPSS file's header has its layout code, 2 or 3, and its weight's place at these offsets.
LAYOUT_CODE, WEIGHT_PLACE = 64, 76


class Variable(NamedTuple):
    name: str
    texts: list[str]
    labels: dict[str, str]  # of its codes, in their order
    is_weight: bool = False


def format_of(data: bytes) -> str | None:
    return next((kind for kind, start in SIGNATURES.items() if re.match(start, data[:520])), None)


def _library(name: str, kind: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise ImportError(
            f"{kind} files need {package}: install exactrank with its [formats] extra, "
            f"or run pip install {package}"
        ) from None


def _chosen(names: list[str], wanted: list[str]) -> list[str]:
    """Return the wanted columns if all are there, and else all, so that a message can list them."""
    keys = set(map(name_key, wanted))
    matches = [name for name in names if name_key(name) in keys]
    return matches if keys and keys == set(map(name_key, matches)) else names


def _texts(values: Any, single: bool = False) -> list[str]:
    """A single-precision number is written with the digits that were typed for it."""
    import pandas as pd

    def text(value: Any) -> str:
        if np.ndim(value) == 0 and pd.isna(value):
            return ""
        is_number = isinstance(value, float | np.floating)
        return as_text(float(str(np.float32(value))) if single and is_number else value)

    return list(map(text, values))


def _polars_order(metadata: dict[bytes, bytes], dictionary: list[str]) -> list[str]:
    """Polars keeps an Enum's categories beside the column, each after its length: 3;low4;high.

    Its early versions only mark the column, whose dictionary is then in their order.
    """
    if metadata.get(b"POLARS.CATEGORICAL_TYPE") == b"ENUM":
        return dictionary
    rest, labels = metadata.get(b"_PL_ENUM_VALUES2") or metadata.get(b"_PL_ENUM_VALUES", b""), []
    while rest:
        length, _, rest = rest.partition(b";")
        labels.append(rest[: int(length)].decode())
        rest = rest[int(length) :]
    return labels


def _spss_weight(data: bytes, meta: Any) -> str | None:
    """The header counts places of 8 bytes, of which a long text variable takes several."""
    order = "<" if struct.unpack_from("<i", data, LAYOUT_CODE)[0] in (2, 3) else ">"
    wanted, place = struct.unpack_from(order + "i", data, WEIGHT_PLACE)[0], 1
    for name in meta.column_names:
        if place == wanted:
            return name
        width = meta.variable_storage_width[name]
        if width > 256:  # It is stored in parts of 252 bytes, each of which takes 256.
            width = int(meta.original_variable_types[name].lstrip("AHEX"))
            width += 4 * ((width - 1) // 252)
        place += -(-width // 8)
    if wanted:
        raise ValueError("its header names a case weight that is not among its variables")
    return None


def _parquet(data: bytes, wanted: list[str]) -> list[Variable]:
    arrow, parquet = _library("pyarrow", "Parquet"), _library("pyarrow.parquet", "Parquet")
    file = parquet.ParquetFile(io.BytesIO(data))
    names, meta = _chosen(file.schema_arrow.names, wanted), file.metadata
    names = [name for name in names if not re.fullmatch(r"__index_level_\d+__", name)]
    check_size(BYTES_PER_CELL * meta.num_rows * len(names))
    check_size(sum(meta.row_group(index).total_byte_size for index in range(meta.num_row_groups)))
    # Repeated text is stored once, and is read so until its whole length is known.
    plain = [
        name for name in names if not arrow.types.is_dictionary(file.schema_arrow.field(name).type)
    ]
    table = parquet.read_table(io.BytesIO(data), columns=names, read_dictionary=plain)
    variables, length = [], 0
    for name, column in zip(names, table.columns, strict=True):
        if not arrow.types.is_dictionary(column.type):
            variables.append(
                Variable(name, _texts(column.to_pylist(), column.type == arrow.float32()), {})
            )
            continue
        column = column.unify_dictionaries().combine_chunks()
        labels = [*_texts(column.dictionary.to_pylist()), ""]
        codes = column.indices.cast(arrow.int64()).fill_null(-1).to_numpy()
        check_size(length := length + int(np.array(list(map(len, labels)))[codes].sum()))
        order = _polars_order(file.schema_arrow.field(name).metadata or {}, labels[:-1])
        if order or column.type.ordered:
            by_code = {str(i): label for i, label in enumerate(order or labels[:-1], 1)}
            places = {label: code for code, label in by_code.items()}
            texts = [places.get(labels[code], "") for code in codes.tolist()]
            variables.append(Variable(name, texts, by_code))
        else:
            variables.append(Variable(name, [labels[code] for code in codes.tolist()], {}))
    return variables


def _sas_labels(source: Any, meta: Any, library: Any) -> dict[str, dict]:
    """SAS keeps them in a catalog beside the data."""
    if isinstance(source, str | os.PathLike):
        for path in (
            Path(source).with_suffix(".sas7bcat"),
            Path(source).with_name("formats.sas7bcat"),
        ):
            if path.is_file():
                check_size(path.stat().st_size)
                formats = library.read_sas7bcat(str(path))[1].value_labels
                return {
                    name: formats.get(label_set, {})
                    for name, label_set in meta.variable_to_label.items()
                }
    return {}


def _readstat(
    data: bytes, kind: str, source: Any, encoding: str | None, wanted: list[str]
) -> list[Variable]:
    import pandas as pd

    library = _library("pyreadstat", kind)
    read = getattr(library, f"read_{kind}")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "data").write_bytes(data)
        read = functools.partial(read, str(path), **({"encoding": encoding} if encoding else {}))
        meta = read(metadataonly=True)[1]
        weight = _spss_weight(data, meta) if kind == "sav" else None
        names = _chosen(meta.column_names, [*wanted, weight] if wanted and weight else wanted)
        # A file that does not state its rows has at most one for each byte.
        check_size(
            BYTES_PER_CELL * len(names) * (meta.number_rows or len(data) / len(meta.column_names))
        )
        frame, meta = read(usecols=names)
        # The library wraps a duration at 24 hours, so these are read again as seconds.
        firsts = {name: next(iter(frame[name].dropna()), None) for name in names}
        if timed := [name for name in names if isinstance(firsts[name], datetime.time)]:
            raw = read(usecols=timed, disable_datetime_conversion=True)[0]
            for name in timed:
                frame[name] = pd.to_timedelta(raw[name], "ms" if kind == "dta" else "s")
    labels = (
        _sas_labels(source, meta, library) if kind == "sas7bdat" else meta.variable_value_labels
    )

    def ordered(by_code: dict) -> dict[str, str]:
        codes = sorted(by_code, key=lambda code: (isinstance(code, str), code))
        return {as_text(code): str(by_code[code]) for code in codes}

    return [
        Variable(
            name,
            _texts(frame[name], meta.readstat_variable_types[name] == "float"),
            ordered(labels.get(name, {})),
            name == weight,
        )
        for name in names
    ]


def read(data: bytes, kind: str, source: Any, encoding: str | None, wanted: list[str]) -> Sheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if kind == "parquet":
                variables = _parquet(data, wanted)
            else:
                variables = _readstat(data, kind, source, encoding, wanted)
    except (ImportError, MemoryError, SizeError):
        raise
    except Exception as error:  # each library has its own
        raise ValueError(f"the file is not a readable {kind} file ({error!s:.100})") from None
    return Sheet(
        [
            tuple(variable.name for variable in variables),
            *zip(*(variable.texts for variable in variables), strict=True),
        ],
        is_table=True,
        value_labels={
            index: variable.labels for index, variable in enumerate(variables) if variable.labels
        },
        weight=next((variable.name for variable in variables if variable.is_weight), None),
    )
