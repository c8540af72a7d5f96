"""Read the sheets of an xlsx, xls or ods workbook."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any
from xml.parsers import expat

from trophic_bayes.core.errors import InputError, Problem, suggest
from trophic_bayes.tables import limits
from trophic_bayes.tables.text import label

Sheets = str | int | Sequence[str | int] | None
Rows = Iterator[Sequence[object]]
Suitability = Callable[[Rows], float]
"""Scores a sheet by its first rows, so that a refusal can offer the likeliest."""

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# Real sheets shrink about tenfold. A part that shrinks far more is padding, however small it is.
_MOST_SHRINKAGE = 200
_ROWS_JUDGED = 30
_STRICT = re.compile(rb"purl\.oclc\.org/ooxml/(\w+)/")


@dataclass(frozen=True)
class _Sheet:
    title: str
    visible: bool
    read: Callable[[], Iterable[Sequence[object]]]

    def rows(self) -> Rows:
        for row in self.read():
            end = len(row)
            while end and row[end - 1] in (None, ""):
                end -= 1
            yield row[:end]


def is_workbook(data: bytes) -> bool:
    """Tell a workbook from text by its first bytes, since names often mislead."""
    return data.startswith((_ZIP, _XLS))


@contextmanager
def open_sheets(
    data: bytes, source: str, wanted: Sheets, suitability: Suitability
) -> Iterator[list[tuple[str, Rows]]]:
    """Yield each chosen sheet's name and rows. Formulas give their stored values and never run."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            is_xlsx = data.startswith(_ZIP) and not _check_archive(data, source)
            sheets = _xlsx_sheets(data) if is_xlsx else _other_sheets(data)
            chosen = _choose(sheets, wanted, source, suitability)
            yield [(sheet.title * (len(sheets) > 1), sheet.rows()) for sheet in chosen]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Damage fails in zipfile, zlib or XML, or as a panic in Rust.
        message = "This is not an xlsx, xls or ods workbook, or it is damaged or has a password."
        fix = "Save it again as xlsx or CSV, with no password."
        raise InputError(Problem(message, fix, source)) from error


def _xlsx_sheets(data: bytes) -> list[_Sheet]:
    """Use openpyxl, which streams rows, so that the limits stop a huge sheet early."""
    import openpyxl

    def read(sheet: Any) -> Any:
        sheet.reset_dimensions()  # some programs state the wrong size
        return sheet.iter_rows(values_only=True)

    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True, keep_links=False
    )
    if not book.worksheets:
        usual = _without_strict_names(data)
        book = openpyxl.load_workbook(usual, read_only=True, data_only=True, keep_links=False)
    return [_Sheet(s.title, s.sheet_state == "visible", partial(read, s)) for s in book.worksheets]


def _without_strict_names(data: bytes) -> io.BytesIO:
    """Rewrite Excel's "Strict Open XML" with the usual namespaces, which openpyxl knows."""
    usual = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(usual, "w") as new:
        for name in old.namelist():
            new.writestr(name, _STRICT.sub(rb"schemas.openxmlformats.org/\1/2006/", old.read(name)))
    return usual


def _other_sheets(data: bytes) -> list[_Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    def read(name: str) -> Any:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return [
        _Sheet(sheet.name, sheet.visible == SheetVisibleEnum.Visible, partial(read, sheet.name))
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _check_archive(data: bytes, source: str) -> bool:
    """Hold a zipped workbook to the limits, and tell whether it is an ods file."""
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
        if is_ods := "content.xml" in archive.namelist():
            with archive.open("content.xml") as file:
                _Extent(source).check(file)
    return is_ods


class _Extent:
    """Measure an ods file before it is loaded, since one row may ask to be repeated endlessly."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.row = self.column = self.width = self.cells = self.earlier = 0

    def check(self, file: Any) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self.start
        parser.ParseFile(file)

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "table:table":
            self.earlier += self.cells
            self.row = self.width = self.cells = 0
        elif name == "table:table-row":
            self.row += max(int(attributes.get("table:number-rows-repeated", 1)), 1)
            self.column = 0
        elif name in ("table:table-cell", "table:covered-table-cell"):
            self.column += max(int(attributes.get("table:number-columns-repeated", 1)), 1)
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                self.width = max(self.width, self.column)
                self.cells = self.row * self.width
                limits.check_shape(self.source, self.row, self.width, self.earlier)


def _choose(
    sheets: list[_Sheet], wanted: Sheets, source: str, suitability: Suitability
) -> list[_Sheet]:
    titles = [sheet.title for sheet in sheets]
    if wanted is None or wanted == "*":
        used = [sheet for sheet in sheets if sheet.visible and any(islice(sheet.rows(), 1000))]
        if len(used) > 1 and wanted is None:
            message = f"This workbook has several sheets: {', '.join(repr(s.title) for s in used)}."
            best = max(used, key=lambda sheet: suitability(islice(sheet.rows(), _ROWS_JUDGED)))
            fix = (
                f'Name one, as in --sheet "{best.title}" (in a study file, `sheet`), or give '
                '"*" to read all as one table.'
            )
            raise InputError(Problem(message, fix, source))
        return used or [sheets[0]]
    if isinstance(wanted, str) and label(wanted) not in map(label, titles):
        wanted = [name.strip() for name in wanted.split(",")]
    names = [wanted] if isinstance(wanted, str | int) else list(wanted) or [""]
    return [sheets[i] for i in dict.fromkeys(_position(titles, name, source) for name in names)]


def _position(titles: list[str], wanted: str | int, source: str) -> int:
    for keys, key in (
        (titles, str(wanted)),
        ([label(name) for name in titles], label(wanted)),
        ([str(number + 1) for number in range(len(titles))], str(wanted)),
    ):
        if key in keys:
            return keys.index(key)
    fix = suggest(str(wanted), titles)
    raise InputError(Problem(f"There is no sheet {wanted!r}.", fix, source))
