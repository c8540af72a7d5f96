"""Read one sheet of an xlsx workbook."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from trophic_bayes.core.errors import InputError, Problem, suggest
from trophic_bayes.tables import limits
from trophic_bayes.tables.text import label

# Real sheets shrink about tenfold. A part that shrinks far more is padding, however small it is.
_MOST_SHRINKAGE = 200


@contextmanager
def open_sheet(
    data: bytes, source: str, sheet: str | int | None
) -> Iterator[tuple[str, Iterator[Sequence[object]]]]:
    """Yield a sheet's name and its rows. Formulas give their stored values and never run."""
    import openpyxl

    try:
        _check_archive(data, source)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            chosen = _choose(book.worksheets, sheet, source)
            yield (chosen.title if len(book.worksheets) > 1 else ""), _rows(chosen)
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, XML or openpyxl
        message = "This is not an xlsx workbook, or it is damaged."
        raise InputError(Problem(message, "Save it again as xlsx or CSV.", source)) from error


def _check_archive(data: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        limits.check_bytes(source, sum(part.file_size for part in parts), unpacked=True)
        for part in parts:
            with archive.open(part) as file:
                opening = file.read(4096).replace(b"\0", b"")
            padded = part.file_size > 20e6 + _MOST_SHRINKAGE * part.compress_size
            if padded or b"<!DOCTYPE" in opening:
                message = "This workbook unpacks to far more than a spreadsheet program writes."
                raise InputError(Problem(message, "Save the sheet as CSV.", source))


def _rows(sheet: Any) -> Iterator[Sequence[object]]:
    sheet.reset_dimensions()  # some programs state the wrong size
    for row in sheet.iter_rows(values_only=True):
        end = len(row)
        while end and row[end - 1] is None:
            end -= 1
        yield row[:end]


def _has_cells(sheet: Any) -> bool:
    return any(row for row, _ in zip(_rows(sheet), range(1000), strict=False))


def _choose(sheets: list[Any], wanted: str | int | None, source: str) -> Any:
    if wanted is None:
        used = [sheet for sheet in sheets if sheet.sheet_state == "visible" and _has_cells(sheet)]
        if len(used) > 1:
            names = ", ".join(repr(sheet.title) for sheet in used)
            fix = f"Name one with the `sheet` option: {names}."
            raise InputError(Problem("This workbook has several sheets.", fix, source))
        return (used or sheets)[0]
    names_in_order = [sheet.title for sheet in sheets]
    for keys, key in (
        (names_in_order, str(wanted)),
        ([label(name) for name in names_in_order], label(wanted)),
        ([str(number + 1) for number in range(len(sheets))], str(wanted)),
    ):
        if key in keys:
            return sheets[keys.index(key)]
    fix = suggest(str(wanted), names_in_order)
    raise InputError(Problem(f"There is no sheet {wanted!r}.", fix, source))
