"""The CSV of OptiTrack Motive: markers, rigid bodies and bones. Its quaternions are xyzw."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, chain, repeat
from typing import NamedTuple

import numpy as np

from kinefit.errors import InputError
from kinefit.formats.common.files import cut_off
from kinefit.formats.common.tracks import Tracks, points
from kinefit.formats.tabular.sheet import Row, Sheet

_KINDS = re.compile(",(marker|rigid body|bone)", re.IGNORECASE)
_AXES = ("w", "x", "y", "z")
_POSES = ("rigid body", "bone")
_SOLVED = ("rigid body marker", "bone marker")


class _Item(NamedTuple):
    """Neighbouring columns with the same entries in the stacked header."""

    kind: str
    name: str
    quantity: str
    columns: dict[str, int]  # by axis


def is_motive(sheet: Sheet) -> bool:
    """Whether the file has Motive's line of settings."""
    return any(row.cells[0].lower() == "format version" for row in sheet.head[:10])


def read_motive(sheet: Sheet) -> Tracks:
    """Measured markers, with the orientations of rigid bodies and bones."""
    first = next(row for row in sheet.head if row.cells[0].lower() == "format version")
    settings = dict(zip(map(str.lower, first.cells[::2]), first.cells[1::2], strict=False))
    rows = [row for row in sheet.head if row.line > first.line]
    at = next((i for i, row in enumerate(rows[:12]) if row.cells[0].lower() == "frame"), None)
    if at is None and len(rows) < 7:
        raise cut_off("inside its header")
    if at is None or at < 3:
        raise InputError("the Motive header lacks its rows of types, names and axes; export again")
    axes = rows[at]
    # Other columns may hold text, such as a time code.
    unused = [i for i, cell in enumerate(axes.cells) if i > 1 and cell.lower() not in _AXES]
    readers = dict.fromkeys(unused, lambda cell: np.nan)
    values = sheet.numbers(axes.line, range(max(len(axes.cells), 2)), readers)
    total = settings.get("total exported frames") or settings.get("total frames", "")
    tracks = Tracks(
        [],
        np.empty(0),
        units=settings.get("length units"),
        rate=sheet.number(settings.get("export frame rate", "")),
        times=values[:, 1] if "".join(axes.cells[1:2]).lower().startswith("time") else None,
        numbers=values[:, 0],
        claimed=sheet.count(total),
        warnings=sheet.warnings,
        usual_units="m",
    )
    local = settings.get("coordinate space", "").lower() == "local"
    placed: dict[bool, list[_Item]] = defaultdict(list)  # by whether it is a pose
    top = next((i for i, row in enumerate(rows[:at]) if _KINDS.search(",".join(row.cells))), 0)
    for item in _items(rows[top], rows[top + 1], rows[at - 1], axes):
        complete = set(item.columns) >= set("xyz")
        if local and item.kind == "bone":
            tracks.ignored[item.name] = "a bone relative to its parent; export global coordinates"
        elif complete and item.quantity == "position":
            placed[item.kind in _POSES].append(item)
        elif complete and item.quantity == "rotation" and "w" in item.columns:
            tracks.orientations.append((item.name, values[:, [item.columns[a] for a in "wxyz"]]))
        elif item.quantity == "rotation":
            tracks.ignored[f"{item.name} rotation"] = "Euler angles; export quaternions"
    markers, poses = ([x.columns[a] for x in placed[p] for a in "xyz"] for p in (False, True))
    tracks.positions = points(values, markers)
    for i, item in enumerate(placed[False]):
        tracks.labels.append(f"{item.name} (solved)" if item.kind in _SOLVED else item.name)
        if item.kind in _SOLVED:
            tracks.computed[i] = "computed: where a solved rigid body or bone expects its marker"
    tracks.add_poses([item.name for item in placed[True]], points(values, poses))
    return tracks


def _spread(row: Row) -> Iterator[str]:
    """Each entry reaches right as far as the next, as in a sheet with merged cells."""
    return accumulate(chain(row.cells, repeat("")), lambda left, cell: cell or left)


def _items(kinds: Row, names: Row, quantities: Row, axes: Row) -> list[_Item]:
    items: list[_Item] = []
    stack = zip(*map(_spread, (kinds, names, quantities)), axes.cells, strict=False)
    for column, (kind, name, quantity, axis) in enumerate(stack):
        key, axis = (kind.lower(), name, quantity.lower()), axis.lower()
        if not items or items[-1][:3] != key or axis in items[-1].columns:
            items.append(_Item(*key, {}))
        items[-1].columns[axis] = column
    return items
