"""Delimited text, streamed: its header rows as cells, and the numbers below them as an array."""

import array
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.cells import from_text, number
from kinefit.formats.common.files import FilePath, check_count, cut_off, naming
from kinefit.formats.common.text import read_lines
from kinefit.formats.tabular.dialect import find_decimal, find_delimiter, split
from kinefit.formats.tabular.footer import Footer

HEAD_LINES = 2000  # the header must end within these

_HEAD_SIZE = 16 << 20
_SAMPLE_ROWS, _SAMPLE_SIZE = 20, 20_000  # of numbers, which settle the dialect
_STARTS_AS_NUMBER = re.compile(r"""[\s"',;|]*[-+\u2212]?[.,]?\d""")
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #N/A or #DIV/0!
_RULE = re.compile(r"[-=\s,;|]+")  # under the titles
_HAS_FRACTION = re.compile(r"\d[.,]\d")
_HALF_A_NUMBER = re.compile(r"[-+\d.,eE]+|[Nn]a?")

Readers = Mapping[int, Callable[[str], float | None]]


class Row(NamedTuple):
    """A line's number, from 1, and its trimmed cells without the empty ones at the end."""

    line: int
    cells: list[str]


class Sheet:
    """A file of delimited text, or its lines from `first` up to `end`.

    Attributes:
        head: the first rows that are not blank, where a reader looks for its header.
        take: which take a reader is to choose, if it finds several.
        warnings: what `numbers` passed over.
        widest: the most cells, up to the last that is not empty, in a row that `numbers` read.
    """

    def __init__(
        self, path: FilePath, *, first: int = 1, end: int | None = None, take: str | None = None
    ) -> None:
        self.path, self.take, self._first, self._end = path, take, first, end
        self.warnings: list[str] = []
        self.widest = 0
        with naming(path):
            lines = self._first_lines()
            self.delimiter = find_delimiter(list(lines.values()))
            rows = (Row(line, self._cells(text)) for line, text in lines.items())
            self.head = [row for row in rows if row.cells]
            decimal = find_decimal([row.cells for row in self.head], self.delimiter)
            self.decimal = decimal or self._later_decimal(max(lines, default=0))

    def number(self, cell: str) -> float | None:
        """A cell's value, NaN for a gap, or None for text."""
        return number(cell, self.decimal)

    def count(self, cell: str) -> int | None:
        """A cell's value if it is a positive whole number."""
        value = self.number(cell)
        return int(value) if value and value > 0 and value.is_integer() else None

    def respelled(self, cell: str) -> str:
        """A number as `float` reads it, "" for a gap, or else the text itself."""
        value = self.number(cell)
        if value is None or cell.isdigit():
            return cell
        return "" if math.isnan(value) else repr(value)

    def rows(self) -> Iterator[Row]:
        """Every line, blank ones too."""
        with naming(self.path):
            for line, text in self._lines():
                yield Row(line, self._cells(text))

    def numbers(
        self, after: int, columns: Sequence[int], readers: Readers | None = None, timed: bool = True
    ) -> Array:
        """(rows, columns) values below line `after`, with NaN for gaps and short rows.

        Blank lines and comments are skipped, and so is a row of text or a footer, with a warning.
        Text among a frame's numbers is an error, but in a column that `readers` has a function for.
        Unless the rows are `timed`, a row of empty cells between frames is a frame of gaps.
        """
        columns, readers = list(columns), readers or {}
        values, width = array.array("d"), max(columns) + 1
        skipped: list[int] = []
        empty = 0  # rows since the last frame
        fewest, short = width, None  # cells in a row; and the line that ends short of them
        footer = Footer(self.number, [row.cells for row in self.head if row.line <= after])
        with naming(self.path):
            for line, text in self._lines(after):
                cells = split(text, self.delimiter)
                count = len(cells)
                if not any(map(str.strip, cells)):
                    empty += bool(values) and not timed and count >= width
                    footer.blank()
                    continue
                if _COMMENT.match(text) or (not values and _RULE.fullmatch(text)):
                    continue
                cells += [""] * (width - count)
                try:
                    row = self._row(cells, columns, readers, line, text)
                except InputError:
                    if footer.claims(line, cells, sound=False):
                        continue
                    raise
                if row is None:
                    skipped.append(line)
                    footer.text(cells)
                    continue
                if footer.claims(line, cells, sound=True):
                    continue
                footer.frame(cells)
                check_count(len(values) + (empty + 1) * len(row))
                values.fromlist([math.nan] * (empty * len(row)) + row)
                empty = 0
                if count > self.widest and any(cells[self.widest :]):
                    self.widest = max(self.widest, len(self._cells(text)))
                short = line if count < fewest and not text.endswith("\n") else None
                fewest = min(fewest, count)
            if short:
                raise cut_off(f"in the middle of a frame, on line {short}")
        self.warnings += footer.warnings()
        if skipped:
            self.warnings.append(
                f"{len(skipped)} line(s) of text among the numbers were skipped, "
                f"first line {skipped[0]}"
            )
        return np.frombuffer(values).reshape(-1, len(columns))

    def _lines(self, after: int = 0) -> Iterator[tuple[int, str]]:
        end = None if self._end is None else self._end - 1
        return islice(enumerate(read_lines(self.path), 1), max(after, self._first - 1), end)

    def _first_lines(self) -> dict[int, str]:
        """The header and enough of the numbers below it."""
        lines, numeric, size = {}, 0, 0
        for line, text in islice(self._lines(), HEAD_LINES):
            lines[line] = text
            numeric += bool(_STARTS_AS_NUMBER.match(text))
            size += len(text)
            if (numeric > _SAMPLE_ROWS and size > _SAMPLE_SIZE) or size > _HEAD_SIZE:
                break
        return lines

    def _later_decimal(self, after: int) -> str:
        """The mark of a file that starts with gaps or whole numbers."""
        texts = (text for _, text in self._lines(after) if _HAS_FRACTION.search(text))
        rows = [self._cells(text) for text in islice(texts, _SAMPLE_ROWS)]
        return find_decimal(rows, self.delimiter) or "."

    def _cells(self, text: str) -> list[str]:
        cells = [from_text(cell.strip()) for cell in split(text, self.delimiter)]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _row(
        self, cells: list[str], columns: list[int], readers: Readers, line: int, text: str
    ) -> list[float] | None:
        """The chosen cells' values, or None for a row of text."""
        chosen = ["" if i in readers else cells[i] for i in columns]
        row: list = self._quickly(chosen) or [self.number(cell) for cell in chosen]
        if None in row and _is_text(row, text):
            return None
        for column, read in readers.items():
            cell = cells[column] if self.decimal == "." else self.respelled(cells[column])
            row[columns.index(column)] = read(cell)
        if None not in row:
            return row
        column = columns[row.index(None)]
        if column == 0 and row.count(None) == 1 and not re.search(r"\d", cells[0]):
            return None  # a row of totals or means
        is_last = not text.endswith("\n") and not any(cells[column + 1 :])
        if is_last and _HALF_A_NUMBER.fullmatch(cells[column].strip()):
            raise cut_off(f"in the middle of a number, on line {line}")
        raise InputError(
            f"line {line}, column {column + 1}: {cells[column].strip()[:40]!r} is not a number; "
            "correct it, or leave the cell empty for a gap"
        )

    def _quickly(self, cells: list[str]) -> list[float] | None:
        if self.decimal == ",":
            cells = [cell.replace(".", "?").replace(",", ".") for cell in cells]
        try:
            return [float(cell) if cell else math.nan for cell in cells]
        except ValueError:
            return None


def _is_text(row: list[float | None], line: str) -> bool:
    """Whether a row that holds some text is a note or a repeated header, not a faulty frame."""
    numbers = sum(value is not None and math.isfinite(value) for value in row)
    return numbers < 2 and not _STARTS_AS_NUMBER.match(line)
