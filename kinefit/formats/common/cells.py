"""One cell of a table: numbers as people and programs spell them, and text that stays text."""

import math
import re
import unicodedata
from datetime import UTC, datetime

_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "--", "?", "."}
_WINDOWS_NAN = re.compile(r"[-+]?(nan\(\w*\)|1\.#(q?nan|ind|inf)0*)")
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.' ])\d{3}(\1\d{3})*([.,]\d+)?")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d*)?)")
_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n")


def number(cell: str, decimal: str = ".") -> float | None:
    """The cell's value, NaN if it stands for a gap, or None if it is text.

    `decimal` is the file's decimal mark, which tells 1,234 from 1.234 thousand.
    """
    text = unicodedata.normalize("NFKC", cell).translate(_PLAIN).strip().lstrip("'").lower()
    if text in _MISSING or _WINDOWS_NAN.fullmatch(text):
        return math.nan
    if (grouped := _GROUPED.fullmatch(text)) and grouped[1] != decimal:
        text = text.replace(grouped[1], "")
    try:
        return None if "_" in text else float(text.replace(decimal, "."))
    except ValueError:
        return None


def seconds(cell: str) -> float | None:
    """A time given as a number, as 01:02:03.5, or as an ISO date and time; otherwise None."""
    if (value := number(cell)) is not None:
        return value
    if clock := _CLOCK.fullmatch(cell.strip()):
        hours, minutes, rest = (float(part.replace(",", ".")) for part in clock.groups("0"))
        return 3600 * hours + 60 * minutes + rest
    try:
        moment = datetime.fromisoformat(cell.strip())
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def as_text(cell: str) -> str:
    """The cell behind an apostrophe if a spreadsheet would otherwise run it as a formula."""
    return f"'{cell}" if cell.lstrip("' ").startswith(_FORMULA) else cell


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell.startswith("'") and as_text(cell) != cell else cell
