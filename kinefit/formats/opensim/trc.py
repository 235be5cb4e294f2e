"""TRC, the marker format of Motion Analysis and OpenSim."""

import re
from itertools import pairwise, takewhile
from typing import BinaryIO

import numpy as np

from kinefit.errors import InputError
from kinefit.formats.common.files import cut_off
from kinefit.formats.common.tracks import Tracks, points
from kinefit.formats.tabular.sheet import Row, Sheet
from kinefit.formats.tabular.tables import number_lines
from kinefit.recording import Recording

_KEYS = ["DataRate", "CameraRate", "NumFrames", "NumMarkers", "Units"]
_KEYS += ["OrigDataRate", "OrigDataStartFrame", "OrigNumFrames"]
_AXIS = re.compile(r"[xyz]\d*", re.IGNORECASE)
_FRAME = re.compile(r"frames?\s*#?(\s+time\b.*)?", re.IGNORECASE)
_TIME_CODE = re.compile(r"time[ _]?(code|stamp)|smpte.*|sub[ _]?frame", re.IGNORECASE)
_NO_NAMES = (
    "the header names no markers, so they are numbered by column. If they were never labelled, "
    "a column may pass from one marker to another"
)


def is_trc(sheet: Sheet) -> bool:
    """Whether the file has TRC's header."""
    firsts = (row.cells[0].lower() for row in sheet.head[:20])
    return any(first.startswith(("pathfiletype", "datarate")) for first in firsts)


def read_trc(sheet: Sheet) -> Tracks:
    """The markers of a TRC file. The names and the numbers count, not what the header counts."""
    at = next((i for i, row in enumerate(sheet.head) if _is_names_row(row)), None)
    if at is None and len(sheet.head) > 5:
        raise InputError("the TRC header has no row of marker names, which starts with Frame#")
    if at is None or at + 1 == len(sheet.head):
        raise cut_off("inside its header")
    header, names, below = _header(sheet, sheet.head[:at]), sheet.head[at], sheet.head[at + 1]
    has_axes = all(_AXIS.fullmatch(cell) for cell in below.cells if cell)
    counted = sheet.count(header.get("nummarkers", ""))
    lead, titles = _lead_and_titles(names.cells)
    after = below.line if has_axes else names.line
    widest = max((len(row.cells) for row in sheet.head if row.line > after), default=0)
    labels = _labels(titles, (counted, (widest - lead) // 3))
    readers = dict.fromkeys(range(2, lead), lambda cell: np.nan)
    values = sheet.numbers(after, range(lead + 3 * len(labels)), readers)
    if not labels:
        labels, sheet.warnings = [""] * ((sheet.widest - lead) // 3), [_NO_NAMES]
        values = sheet.numbers(after, range(lead + 3 * len(labels)), readers)
    columns = list(range(values.shape[1]))
    tracks = Tracks(
        labels,
        points(values, columns[lead:]),
        units=header.get("units"),
        rate=sheet.number(header.get("datarate") or header.get("camerarate", "")),
        times=values[:, 1] if lead > 1 else None,
        numbers=values[:, 0] - 1,
        counts_from=1,
        claimed=sheet.count(header.get("numframes", "")),
        warnings=sheet.warnings,
    )
    if counted and counted != len(labels):
        tracks.warnings.append(
            f"the header counts {counted} markers but names {len(labels)}, which are read"
        )
    if (unnamed := (sheet.widest - len(columns)) // 3) > 0:
        tracks.warnings.append(f"up to {unnamed} more points in a frame have no name; left out")
    return tracks


def write_trc(recording: Recording, file: BinaryIO, name: str) -> None:
    """Write the markers in millimetres, as OpenSim wants them. TRC cannot mark filled samples."""
    frames, markers = recording.frames, len(recording.labels)
    rate = f"{recording.rate if frames > 1 else 1:.10g}"
    labels = [re.sub(r"[\t\r\n]", " ", label) for label in recording.labels]
    header: list[list] = [
        ["PathFileType", 4, "(X/Y/Z)", "_".join(name.split())],
        _KEYS,
        [rate, rate, frames, markers, "mm", rate, 1, frames],
        ["Frame#", "Time", *(f"{label}\t\t" for label in labels)],
        ["", "", *(f"{axis}{i + 1}" for i in range(markers) for axis in "XYZ")],
        [],
    ]
    file.write("".join("\t".join(map(str, row)) + "\n" for row in header).encode())
    template = "%d\t%.9f" + "\t%.4f" * (3 * markers)
    for start in range(0, frames, 4096):
        times, positions = (a[start : start + 4096] for a in (recording.times, recording.positions))
        numbers = np.arange(len(times)) + start + 1
        columns = [numbers, times, 1000 * positions.reshape(len(times), -1)]
        file.writelines(text.encode() for text in number_lines(columns, template, missing="NaN"))


def _is_names_row(row: Row) -> bool:
    return bool(_FRAME.fullmatch(row.cells[0]))


def _lead_and_titles(cells: list[str]) -> tuple[int, list[str]]:
    """How many columns come before the markers, and the cells over the rest."""
    if "time" in cells[0].lower():  # spaces part the titles, and something else the numbers
        cells = [*cells[0].split(), *cells[1:]]
    cells = cells[2:] if cells[1:2] == ["#"] else cells[1:]
    if cells and cells[0].lower().startswith("time "):
        time, _, rest = cells[0].partition(" ")
        cells = cells if rest.startswith(("(", "[")) else [time, rest, *cells[1:]]
    first = next((i for i, cell in enumerate(cells) if cell), 0)
    if not "".join(cells[first : first + 1]).lower().startswith("time"):
        return 1, cells
    codes = len(list(takewhile(_TIME_CODE.fullmatch, cells[first + 1 :])))
    return 2 + codes, cells[first + 1 + codes :]


def _labels(cells: list[str], counts: tuple[int | None, int]) -> list[str]:
    """Each name stands over three columns, or the names simply follow one another.

    Names are split at spaces only if that makes them as many as the header or the data count.
    """
    named = [cell for cell in cells if cell]
    if len(cells) % 3 == 0 and cells[::3] == cells[1::3] == cells[2::3]:
        return cells[::3]
    labels = named if any(cells[1::3]) or any(cells[2::3]) else cells[::3]
    for between in (r"\s{2,}|[,;]\s*", r"[\s,;]+") if len(labels) not in counts else ():
        words = [word for cell in named for word in re.split(between, cell) if word]
        if len(words) in counts or (len(named) == 1 and len(words) > max(1, counts[1])):
            return words
    return labels


def _header(sheet: Sheet, rows: list[Row]) -> dict[str, str]:
    """Lower-case key -> value, from the row of keys and the row below it."""
    known = {key.lower() for key in _KEYS}
    words = [[word for cell in row.cells for word in cell.lower().split() or [""]] for row in rows]
    keys, values = next((pair for pair in pairwise(words) if known & set(pair[0])), ([], []))
    if len(keys) != len(values):
        keys, values = [key for key in keys if key], [value for value in values if value]
    header = dict(zip(keys, values, strict=False))
    texts = [value for value in values if sheet.number(value) is None]
    if len(keys) != len(values) and header.get("units") not in texts:
        header = dict(zip(keys[:1], values, strict=False))  # the rows are out of step
    return header | {"units": "".join(texts[:1])}
