"""Split a text file into cells, whatever its encoding, separator and line ending."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from trophic_bayes.core.errors import InputError, Problem

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAVE_AS = "Save it as CSV or xlsx."
_NO_SEPARATOR = "\0"
ASSUMED_CODE_PAGE = "windows-1252"


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else None


def decode(data: bytes, source: str, encoding: str | None) -> tuple[str, bool]:
    """Return a file's text, and whether its code page had to be assumed."""
    known = _marked_encoding(data) or encoding
    assumed = False
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        fix = "Use a name such as utf-8, cp1250 or mac-roman."
        raise InputError(Problem(f"{known!r} is not a known encoding.", fix, source)) from None
    except ValueError:
        if known:
            raise InputError(Problem(f"This is not {known} text.", _SAVE_AS, source)) from None
        text, assumed = data.decode(ASSUMED_CODE_PAGE, errors="replace"), True
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(Problem("This is not a table of text.", _SAVE_AS, source))
    return re.sub(r"\r+\n|\r", "\n", re.sub(r"\r{3,}", "\r\r", text)), assumed


def _split(text: str, separator: str) -> Iterator[list[str]]:
    # Bytes take a quarter of the memory of a StringIO.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="\n")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _regularity(sample: str, separator: str) -> float:
    """Score a separator by the share of rows that it splits as it splits a header."""
    try:
        rows = [row for row in islice(_split(sample, separator), 300) if "".join(row).strip()]
    except csv.Error:
        return 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    worded = [row for row in rows if any(map(str.isalpha, "".join(row)))]
    if separator == "," and worded and all(len(row) == 1 for row in worded) and max(widths) == 2:
        return 0  # one column of numbers with decimal commas
    return widths.total() / len(rows)


def find_separator(text: str) -> str:
    """Choose among tab, semicolon, bar and comma, or take the one that Excel's `sep=` names."""
    if stated := re.match(r'"?sep=([,;\t|])"?\n', text, re.IGNORECASE):
        return stated[1]
    scores = {separator: _regularity(text[:100_000], separator) for separator in "\t;|,"}
    best = max(scores.values())
    # Decimal commas split rows as regularly as the true separator does, so the comma goes last.
    return next(s for s, score in scores.items() if score >= 0.7 * best) if best else _NO_SEPARATOR


def text_rows(text: str, separator: str, source: str) -> Iterator[list[str]]:
    """Yield each row's cells, refusing a quotation mark that would swallow the rows below it."""
    number = 0
    quotes = '"' in text
    fix = "Look for a quotation mark that is never closed, and remove it."
    try:
        for number, row in enumerate(_split(text, separator), 1):
            if quotes and any("\n" in cell and _holds_rows(cell, row, separator) for cell in row):
                message = "A cell runs on over the rows below it."
                raise InputError(Problem(message, fix, source, f"row {number}"))
            yield row
    except csv.Error:
        message = "A cell is too long to be part of a table."
        raise InputError(Problem(message, fix, source, f"row {number + 1}")) from None


def _holds_rows(cell: str, row: list[str], separator: str) -> bool:
    """Tell rows caught inside a stray quotation mark from a note of several lines."""
    lines = cell.rstrip("\n").split("\n")[1:]
    least = max(len(row) - 1, 1)
    return any(line.count(separator) >= least and re.search(r"\d", line) for line in lines)
