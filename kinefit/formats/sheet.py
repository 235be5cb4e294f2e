"""Delimited text, streamed: its delimiter, its decimal mark, its header rows and its numbers."""

import array
import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.cells import from_text, number
from kinefit.formats.files import FilePath, check_count, cut_off, naming
from kinefit.formats.text import read_lines

HEAD_LINES = 2000  # the header must start within these
MOST_COLUMNS = 100_000

_DELIMITERS = ("\t", ";", ",", "|", " ")
_SAMPLE = 20_000  # characters of numbers that settle the delimiter
_STARTS_AS_NUMBER = re.compile(r"""[\s"',;|]*[-+\u2212]?[.,]?\d""")
_FRACTION = {
    mark: re.compile(rf"[-+\u2212]?[\d.,' ]*\{mark}\d+([eE][-+]?\d+)?") for mark in (".", ",")
}
_MAYBE_THOUSANDS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([.,]\d{3})")


class Row(NamedTuple):
    """A line's number, from 1, and its trimmed cells without the empty ones at the end."""

    line: int
    cells: list[str]


class Sheet:
    """A file of delimited text.

    Attributes:
        head: the first rows that are not blank, where a reader looks for its header.
        warnings: what `numbers` passed over.
        widest: the most cells, up to the last that is not empty, in a row that `numbers` read.
    """

    def __init__(self, path: FilePath) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.widest = 0
        lines = _first_lines(path)
        with naming(path):
            self.delimiter = _delimiter(lines)
            rows = (Row(i, self._cells(line)) for i, line in enumerate(lines, 1))
            self.head = [row for row in rows if row.cells]
        self.decimal = _decimal(self.head, self.delimiter)

    def number(self, cell: str) -> float | None:
        """A cell's value, NaN for a gap, or None for text."""
        return number(cell, self.decimal)

    def respelled(self, cell: str) -> str:
        """A number as `float` reads it, "" for a gap, or else the text itself."""
        value = self.number(cell)
        if value is None or cell.isdigit():
            return cell
        return "" if math.isnan(value) else repr(value)

    def rows(self) -> Iterator[Row]:
        """Every line, blank ones too."""
        with naming(self.path):
            for line, text in enumerate(read_lines(self.path), 1):
                yield Row(line, self._cells(text))

    def numbers(
        self,
        after: int,
        columns: Sequence[int],
        *,
        until: Callable[[list[str]], bool] | None = None,
    ) -> Array:
        """(rows, columns) values below line `after`, with NaN for gaps and short rows.

        Blank lines and comments are skipped. A row of text ends the table if `until` says so, and
        is otherwise skipped with a warning. Text among a row's numbers is an error.
        """
        values, width, widths = array.array("d"), max(columns) + 1, [0, 0]
        whole = list(columns) == list(range(width))
        last, skipped = "\n", []
        with naming(self.path):
            for line, text in islice(enumerate(read_lines(self.path), 1), after, None):
                cells = self._split(text)
                count = len(cells)
                cells += [""] * (width - count)
                chosen = cells[:width] if whole else [cells[i] for i in columns]
                row = self._quickly(chosen) or self._slowly(chosen, text, line, columns)
                if row is None:
                    if until and until(self._cells(text)):
                        break
                    skipped += [] if text.lstrip().startswith("#") else [line]
                elif any(cell.strip() for cell in cells):
                    values.fromlist(row)
                    check_count(len(values))
                    if count > self.widest and any(cells[self.widest :]):
                        self.widest = max(self.widest, len(self._cells(text)))
                    last, widths = text, [min(widths[0] or width, widths[1] or width), count]
            if not last.endswith("\n") and widths[1] < widths[0]:
                raise cut_off(f"in the middle of a frame, on line {line}")
        if skipped:
            self.warnings.append(
                f"{len(skipped)} line(s) of text among the numbers were skipped, "
                f"first line {skipped[0]}"
            )
        return np.frombuffer(values).reshape(-1, len(columns))

    def _split(self, text: str) -> list[str]:
        return _split(text.rstrip("\n"), self.delimiter)

    def _cells(self, text: str) -> list[str]:
        cells = [from_text(cell.strip()) for cell in self._split(text)]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _quickly(self, cells: list[str]) -> list[float] | None:
        if self.decimal == ",":
            cells = "\0".join(cells).replace(".", "?").replace(",", ".").split("\0")
        try:
            return [float(cell) if cell else math.nan for cell in cells]
        except ValueError:
            return None

    def _slowly(
        self, cells: list[str], text: str, line: int, columns: Sequence[int]
    ) -> list[float] | None:
        """The row's values in any spelling, or None for a row of text."""
        values = [self.number(cell) for cell in cells]
        numbers = [value for value in values if value is not None]
        if len(numbers) == len(values):
            return numbers
        if text.lstrip().startswith("#") or not _STARTS_AS_NUMBER.match(text):
            labelled = values[0] is None and len(numbers) == len(values) - 1
            if labelled or sum(map(math.isfinite, numbers)) < 3 or "#" in text[:1]:
                return None
        if not text.endswith("\n") and cells[values.index(None)] == self._split(text)[-1]:
            raise cut_off(f"in the middle of a number, on line {line}")
        at = values.index(None)
        raise InputError(
            f"line {line}, column {columns[at] + 1}: {cells[at].strip()[:40]!r} is not a number; "
            "correct it, or leave the cell empty for a gap"
        )


def _first_lines(path: FilePath) -> list[str]:
    """The header and enough of the numbers below it."""
    lines, numeric, size = [], 0, 0
    for line in islice(read_lines(path), HEAD_LINES):
        lines.append(line.rstrip("\n"))
        numeric += bool(_STARTS_AS_NUMBER.match(line))
        size += len(line)
        if (numeric > 20 and size > _SAMPLE) or size > 16 << 20:
            break
    return lines


def _split(text: str, delimiter: str) -> list[str]:
    if '"' in text:
        try:
            line = " ".join(text.split()) if delimiter == " " else text
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise InputError(f"a quoted cell cannot be read: {error}") from None
    else:
        cells = text.split(None if delimiter == " " else delimiter, MOST_COLUMNS)
    if len(cells) > MOST_COLUMNS:
        raise InputError(f"a row is over the limit of {MOST_COLUMNS:,} columns")
    return cells


def _delimiter(lines: list[str]) -> str:
    """The delimiter that cuts the last of these lines into the most numbers and the least else."""
    sample = [line[:2000] for line in lines if line.strip()][-12:]

    def score(delimiter: str) -> tuple[float, int]:
        cells = [cell for line in sample for cell in _split(line, delimiter) if cell.strip()]
        numbers = sum(number(c) is not None or number(c, ",") is not None for c in cells)
        cut = sum(delimiter in line.strip() for line in sample)
        # Commas inside cells that another delimiter bounds are decimal marks.
        mixed = delimiter == "," and any(re.search(r"\d[;\t|][-+]?\d", cell) for cell in cells)
        return (0 if mixed or not cut else numbers, cut)

    return max(_DELIMITERS, key=score)


def _decimal(rows: list[Row], delimiter: str) -> str:
    """The decimal mark of most numbers, counting one such as 1,234 only if no other is clear."""
    cells = [cell for row in rows[-12:] for cell in row.cells[:300]]
    clear = [cell for cell in cells if not _MAYBE_THOUSANDS.fullmatch(cell)]
    for chosen in (clear, cells if delimiter != "," else []):
        points, commas = (sum(bool(_FRACTION[m].fullmatch(c)) for c in chosen) for m in ".,")
        if points or commas:
            return "," if commas > points else "."
    return "."
