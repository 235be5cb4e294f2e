"""How a text table is spelled: its delimiter and its decimal mark."""

import csv
import re

from kinefit.errors import InputError
from kinefit.formats.common.cells import number

MOST_COLUMNS = 100_000

_DELIMITERS = ("\t", ";", ",", "|", " ")
_FRACTION = {
    mark: re.compile(rf"[-+\u2212]?[\d.,' ]{{0,30}}\{mark}\d+([eE][-+]?\d+)?") for mark in ".,"
}
_MAYBE_THOUSANDS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
_OTHER_DELIMITER = re.compile(r"\d[;\t|]+[-+]?\d")


def split(line: str, delimiter: str) -> list[str]:
    """A line's cells, unquoted. The delimiter " " stands for any run of white space."""
    line = line.rstrip("\n")
    if '"' in line:
        line = " ".join(line.split()) if delimiter == " " else line
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise InputError(f"a quoted cell cannot be read: {error}") from None
    else:
        cells = line.split(None if delimiter == " " else delimiter, MOST_COLUMNS)
    if len(cells) > MOST_COLUMNS:
        raise InputError(f"a row is over the limit of {MOST_COLUMNS:,} columns")
    return cells


def find_delimiter(lines: list[str]) -> str:
    """The delimiter that leaves the most digits of the last lines in cells that are numbers.

    White space cuts wherever tabs do, but loses the empty cells, so it must win clearly.
    """
    filled = [line[:2000] for line in lines if line.strip(" \t\n,;|")]
    numeric = [line for line in filled if _digits(line) > sum(map(str.isalpha, line))]
    sample = (numeric or filled)[-12:]

    def score(delimiter: str) -> tuple[float, int]:
        cells = [cell for line in sample for cell in split(line, delimiter)]
        numbers = (c for c in cells if number(c) is not None or number(c, ",") is not None)
        cut = sum(delimiter in line.strip() for line in sample)
        # Commas inside cells that another delimiter bounds are decimal marks.
        mixed = delimiter == "," and any(map(_OTHER_DELIMITER.search, cells))
        digits = 0 if mixed or not cut else sum(map(_digits, numbers))
        return (0.8 * digits if delimiter == " " else digits, cut)

    return max(_DELIMITERS, key=score)


def _digits(text: str) -> int:
    return sum(map(str.isdigit, text))


def find_decimal(rows: list[list[str]], delimiter: str) -> str | None:
    """The decimal mark of most numbers, if any has one. 1,234 counts only if no other is clear."""
    cells = [cell for row in rows[-12:] for cell in row[:300]]
    clear = [cell for cell in cells if not _MAYBE_THOUSANDS.fullmatch(cell)]
    for chosen in (clear, cells if delimiter != "," else []):
        points, commas = (sum(bool(_FRACTION[m].fullmatch(c)) for c in chosen) for m in ".,")
        if points or commas:
            return "," if commas > points else "."
    return None
