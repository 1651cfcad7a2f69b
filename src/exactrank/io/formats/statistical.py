"""SPSS, Stata, SAS and Parquet files, with their value labels. They need the extra `formats`."""

import importlib
import io
import os
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..cells.text import name_key
from .sheet import BYTES_PER_CELL, Sheet, check_size
from .workbooks import as_text

SIGNATURES = {
    "sav": rb"\$FL[23]@\(#\)",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "parquet": rb"PAR1[\x00-\x1f]",
}


class Variable(NamedTuple):
    name: str
    texts: list[str]
    labels: dict[str, str]  # of its codes, in their order


def format_of(data: bytes) -> str | None:
    return next((kind for kind, start in SIGNATURES.items() if re.match(start, data[:40])), None)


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
    """The wanted columns if all are there. Otherwise all, so that a message can list them."""
    keys = set(map(name_key, wanted))
    found = [name for name in names if name_key(name) in keys]
    return found if keys and keys == set(map(name_key, found)) else names


def _texts(values: Any, single: bool = False) -> list[str]:
    """A single-precision number is written with the digits that were typed for it."""
    import pandas as pd

    def text(value: Any) -> str:
        if np.ndim(value) == 0 and pd.isna(value):
            return ""
        return as_text(float(str(np.float32(value))) if single else value)

    return list(map(text, values))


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
        labels, codes = (
            [*_texts(column.dictionary.to_pylist()), ""],
            column.indices.fill_null(-1).to_numpy(),
        )
        check_size(length := length + int(np.array(list(map(len, labels)))[codes].sum()))
        if column.type.ordered:
            texts = [str(code + 1) if code >= 0 else "" for code in codes.tolist()]
            variables.append(
                Variable(name, texts, {str(i): own for i, own in enumerate(labels[:-1], 1)})
            )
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
                return {name: formats.get(own, {}) for name, own in meta.variable_to_label.items()}
    return {}


def _readstat(
    data: bytes, kind: str, source: Any, encoding: str | None, wanted: list[str]
) -> list[Variable]:
    library = _library("pyreadstat", kind)
    read = getattr(library, f"read_{kind}")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "data").write_bytes(data)
        meta = read(str(path), metadataonly=True, encoding=encoding)[1]
        names = _chosen(meta.column_names, wanted)
        # A file that does not state its rows has at most one for each byte.
        check_size(
            BYTES_PER_CELL * len(names) * (meta.number_rows or len(data) / len(meta.column_names))
        )
        frame, meta = read(str(path), usecols=names, encoding=encoding)
    labels = (
        _sas_labels(source, meta, library) if kind == "sas7bdat" else meta.variable_value_labels
    )

    def ordered(own: dict) -> dict[str, str]:
        codes = sorted(own, key=lambda code: (isinstance(code, str), code))
        return {as_text(code): str(own[code]) for code in codes}

    return [
        Variable(
            name,
            _texts(frame[name], meta.readstat_variable_types[name] == "float"),
            ordered(labels.get(name, {})),
        )
        for name in names
    ]


def read(data: bytes, kind: str, source: Any, encoding: str | None, wanted: list[str]) -> Sheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = (
                _parquet(data, wanted)
                if kind == "parquet"
                else _readstat(data, kind, source, encoding, wanted)
            )
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each library has its own
        if "the limit of" in str(error):
            raise
        raise ValueError(f"the file is not a readable {kind} file ({error!s:.100})") from None
    return Sheet(
        [
            tuple(one.name for one in variables),
            *zip(*(one.texts for one in variables), strict=True),
        ],
        is_table=True,
        value_labels={index: one.labels for index, one in enumerate(variables) if one.labels},
    )
