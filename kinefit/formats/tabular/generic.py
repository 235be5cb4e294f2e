"""Plain CSV and its kin: titles on one row or stacked on several, or no titles at all."""

import re
from functools import partial

from kinefit.errors import InputError
from kinefit.formats.common.tracks import Tracks, padded
from kinefit.formats.common.units import length_unit
from kinefit.formats.tabular.columns import is_axis, is_unit, lay_out
from kinefit.formats.tabular.headerless import matrix_tracks
from kinefit.formats.tabular.labelled import no_coordinates, titled_tracks
from kinefit.formats.tabular.sheet import Row, Sheet

_STATED_UNITS = re.compile(r"\b(?:pos)?units?\W{1,5}([a-z]+)", re.IGNORECASE)
_STATED_RATE = re.compile(
    r"(?:rate|frequency|fps|\bfs)(?: ?\(hz\))?\W{1,5}(\d+(?:[.,]\d+)?)", re.IGNORECASE
)


def read_plain(sheet: Sheet) -> Tracks:
    """The tracks of a table. Lines above it may state `units: mm` and `rate: 100`."""
    rows = [_uncommented(row, sheet.delimiter) for row in sheet.head]
    at = _titles_row(sheet, rows)
    if at is None:
        at = next((i for i, row in enumerate(sheet.head) if _is_numbers(sheet, row)), None)
        tracks = _untitled(sheet, at)
    else:
        titles, last = _titles(sheet, rows, at)
        tracks = titled_tracks(titles, partial(sheet.numbers, last), sheet.take)
    above = "\n".join(" ".join(row.cells) for row in rows[:at])
    if units := _STATED_UNITS.search(above):
        tracks.units = tracks.units or length_unit(units[1])
    if rate := _STATED_RATE.search(above):
        tracks.rate = float(rate[1].replace(",", "."))
    tracks.warnings += sheet.warnings
    return tracks


def _uncommented(row: Row, delimiter: str) -> Row:
    first, *rest = row.cells
    first = first.lstrip("#%/ ")
    return Row(row.line, rest if delimiter == " " and not first else [first, *rest])


def _is_numbers(sheet: Sheet, row: Row) -> bool:
    values = [sheet.number(cell) for cell in row.cells]
    return len(values) >= 3 and None not in values


def _titles_row(sheet: Sheet, rows: list[Row]) -> int | None:
    """The row above the numbers that titles the most channels."""
    best, most = None, 0
    for i, row in enumerate(rows):
        if most and any(cell[:1].isdigit() for cell in row.cells[:2]):
            break
        if not _is_numbers(sheet, row):
            layout = lay_out(row.cells)
            if (count := 3 * len(layout.groups) + len(layout.angles)) > most:
                best, most = i, count
    return best


def _titles(sheet: Sheet, rows: list[Row], at: int) -> tuple[list[str], int]:
    """One title a column, with names from above and units from below; and their last line."""
    titles, last = rows[at].cells, rows[at].line
    axes = [i for i, title in enumerate(titles) if is_axis(title)]
    stacked = rows[max(0, at - 5) : at][::-1]
    if axes and stacked:
        # Of the rows above bare X, Y, Z, the one with the most different entries has the names.
        names = max(
            (padded(row.cells, len(titles)) for row in stacked),
            key=lambda r: len({r[i] for i in axes} - {""}),
        )
        if any(names[i] for i in axes[1:]) or (names[axes[0]] and axes[0] > 0):
            titles = _under_names(titles, names, set(axes))
    if at + 1 < len(rows):
        units = [cell.strip("()[] ") for cell in padded(rows[at + 1].cells, len(titles))]
        if any(map(is_unit, units)) and all(not u or sheet.number(u) is None for u in units):
            pairs = zip(titles, units, strict=True)
            titles = [f"{t} ({unit})" if t and is_unit(unit) else t for t, unit in pairs]
            last = rows[at + 1].line
    return titles, last


def _under_names(titles: list[str], names: list[str], axes: set[int]) -> list[str]:
    """Each name reaches right as far as the next. Derivatives, such as X', lose their title."""
    joined, name = [], ""
    for i, (title, above) in enumerate(zip(titles, names, strict=True)):
        name = above or name
        if i in axes:
            joined.append(f"{name} {title}")
        else:
            joined.append("" if title.endswith("'") else title or above)
    return joined


def _untitled(sheet: Sheet, at: int | None) -> Tracks:
    if at is None or (at and len(sheet.head[at - 1].cells) >= len(sheet.head[at].cells)):
        widest = max(sheet.head[: at or 5], key=lambda row: len(row.cells), default=Row(0, []))
        raise InputError(no_coordinates(widest.cells))
    width = max(len(row.cells) for row in sheet.head[at:])
    load = partial(sheet.numbers, sheet.head[at].line - 1, timed=False)
    values = load(range(width))
    if sheet.widest > width:
        values = load(range(sheet.widest))
    return matrix_tracks(values)
