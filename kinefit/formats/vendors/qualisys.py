"""The TSV and MAT exports of Qualisys Track Manager, whose lengths are always millimetres."""

import re
from collections.abc import Mapping
from functools import partial
from itertools import dropwhile

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.files import cut_off
from kinefit.formats.common.takes import choose_take
from kinefit.formats.common.tracks import Tracks, padded, points, quaternions_of, texts
from kinefit.formats.tabular.columns import is_axis
from kinefit.formats.tabular.labelled import titled_tracks
from kinefit.formats.tabular.sheet import Row, Sheet

_KEY = re.compile(r"[A-Z]+(_[A-Z0-9]+)+|FREQUENCY|DESCRIPTION|EVENT|REFERENCE|SCALE|SOLVER", re.I)
_MOST_LEADING = 6  # columns: frame, time, SMPTE, IRIG, camera time and one to spare


def is_qualisys(sheet: Sheet) -> bool:
    """Whether the file has the header of a TSV export."""
    return any(row.cells[0].upper() == "NO_OF_FRAMES" for row in sheet.head[:10])


def read_qualisys(sheet: Sheet) -> Tracks:
    """A 3D, 6D or skeleton export, with or without its frame and time columns."""
    keyed = [row for row in sheet.head if _KEY.fullmatch(row.cells[0])]
    header = {row.cells[0].upper(): [*row.cells[1:], ""] for row in keyed}
    rows = [row for row in sheet.head if row.line > keyed[-1].line]
    rows = list(dropwhile(lambda row: len(row.cells) < 3, rows))
    if not rows:
        raise cut_off("inside its header")
    titled = sheet.number(rows[0].cells[0]) is None
    if "BODY_NAMES" in header:
        tracks = _rigid_bodies(sheet, header["BODY_NAMES"][:-1], rows[0])
    elif titled:
        tracks = titled_tracks(_titles(rows[0].cells), partial(sheet.numbers, rows[0].line))
    elif "MARKER_NAMES" in header:
        titles = _titles_from_names(sheet, header["MARKER_NAMES"][:-1], rows)
        tracks = titled_tracks(titles, partial(sheet.numbers, rows[0].line - 1))
    else:
        raise InputError("this Qualisys export names no markers; export the 3D data")
    if header.get("REFERENCE", [""])[0].lower() == "local":
        raise InputError("the skeleton's poses are relative to their parents; export global ones")
    kinds = zip(header.get("MARKER_NAMES", []), header.get("TRAJECTORY_TYPES", []), strict=False)
    virtual = {name for name, kind in kinds if kind.lower() == "virtual"}
    tracks.computed = {
        i: "computed: a virtual trajectory" for i, x in enumerate(tracks.labels) if x in virtual
    }
    tracks.units, tracks.rate = "mm", sheet.number(header.get("FREQUENCY", [""])[0])
    tracks.claimed = sheet.count(header["NO_OF_FRAMES"][0])
    tracks.warnings += sheet.warnings
    return tracks


def _titles(cells: list[str]) -> list[str]:
    """In a skeleton export a segment's name has a column of its own, before its bare axes."""
    titles, name = [], ""
    for cell, following in zip(cells, [*cells[1:], ""], strict=True):
        if is_axis(cell):
            titles.append(f"{name} {cell}")
        elif following.upper() == "X":
            name = cell
            titles.append("")
        else:
            titles.append("" if cell.endswith(" Type") else cell)
    return titles


def _titles_from_names(sheet: Sheet, names: list[str], rows: list[Row]) -> list[str]:
    """The markers fill the end of a row. A frame number, a time and time codes may come first."""
    widest = max(rows, key=lambda row: len(row.cells)).cells
    typed = any(cell[:1].isalpha() and sheet.number(cell) is None for cell in widest)
    each = 4 if typed or len(widest) >= 4 * len(names) > 3 * len(names) + _MOST_LEADING else 3
    clocks = _clocks(sheet, rows)
    lead = len(widest) - each * len(names)
    while lead < 0 or lead < len(clocks) - 1:  # the last markers are never seen
        lead += each
    if lead > _MOST_LEADING:
        raise InputError(
            f"its rows have {len(widest)} columns, too many for {len(names)} markers; "
            "export it again with the column header"
        )
    titles = [*(clocks if lead == 1 and clocks else ["Frame", "Time"]), *["time code"] * lead][
        :lead
    ]
    for name in names:
        titles += [f"{name} X", f"{name} Y", f"{name} Z", ""][:each]
    return titles


def _clocks(sheet: Sheet, rows: list[Row]) -> list[str]:
    """The titles of the first columns, if they count frames or tick evenly."""
    first = np.array(
        [[sheet.number(c) for c in row.cells[:2]] for row in rows[:20] if row.cells[1:]],
        dtype=float,
    )
    steps = np.diff(first, axis=0).T
    counts = len(first) > 2 and (steps[0] == 1).all()
    ticks = len(first) > 2 and np.ptp(steps[int(counts)]) < 0.2 * steps[int(counts)].min() < 0.2
    return ["Frame"] * bool(counts) + ["Time"] * bool(ticks)


def _rigid_bodies(sheet: Sheet, names: list[str], titles: Row) -> Tracks:
    """Each body has X, Y, Z, three angles, a residual, and a rotation matrix by columns."""
    starts = [i - 7 for i, cell in enumerate(titles.cells) if cell.lower() == "rot[0]" and i >= 7]
    if not starts or len(starts) != len(names):
        raise InputError("a Qualisys 6D export needs its column header; export again with it")
    origins = [start + i for start in starts for i in range(3)]
    values = sheet.numbers(
        titles.line, [*origins, *(s + i for s in starts for i in range(7, 16)), 0, 1]
    )
    matrices = values[:, len(origins) : -2].reshape(len(values), len(names), 9)
    return Tracks(
        names,
        points(values, list(range(len(origins)))),
        times=values[:, -1] if starts[0] >= 2 else None,
        numbers=values[:, -2] - 1 if starts[0] >= 2 else None,
        counts_from=1,
        orientations=[(name, quaternions_of(matrices[:, i])) for i, name in enumerate(names)],
    )


def qualisys_tracks(variables: Mapping[str, Array], take: str | None) -> Tracks | None:
    """The measurement among a MAT file's flattened variables, or None if it is not from QTM."""
    ends = (".Trajectories.Labeled.Data", ".RigidBodies.Positions")
    found = (name.removesuffix(end) for name in variables for end in ends if name.endswith(end))
    roots = list(dict.fromkeys(found))
    if not roots:
        return None
    root = roots[choose_take(roots, take if len(roots) > 1 else None)]
    fields = {name.removeprefix(f"{root}."): values for name, values in variables.items()}
    markers = _by_frame(fields, "Trajectories.Labeled.Data", 3)
    origins = _by_frame(fields, "RigidBodies.Positions", 3)
    matrices = _by_frame(fields, "RigidBodies.Rotations", 9)
    frames = max(len(markers), len(origins))
    if {len(markers), len(origins)} - {0, frames} or origins.shape[:2] != matrices.shape[:2]:
        raise InputError("its trajectories and rigid bodies differ in length; export it again")
    tracks = Tracks(
        padded(texts(fields.get("Trajectories.Labeled.Labels", [])), markers.shape[1]),
        markers if len(markers) else np.empty((frames, 0, 3)),
        units="mm",
        rate=_scalar(fields, "FrameRate"),
        numbers=np.arange(frames) + (_scalar(fields, "StartFrame") or 1) - 1,
        counts_from=1,
        take=root if len(roots) > 1 else None,
    )
    if np.size(fields.get("Trajectories.Unidentified.Data", [])):
        tracks.ignored["Trajectories.Unidentified"] = "unlabelled fragments; label them in QTM"
    bodies = padded(texts(fields.get("RigidBodies.Name", [])), origins.shape[1])
    tracks.orientations = [(x, quaternions_of(matrices[:, i])) for i, x in enumerate(bodies)]
    tracks.add_poses(bodies, origins)
    return tracks


def _by_frame(fields: Mapping[str, Array], name: str, size: int) -> Array:
    """(frames, items, size) from QTM's (items, size or more, frames)."""
    values = np.atleast_3d(fields.get(name, []))
    if not values.size:
        return np.empty((0, 0, size))
    if values.ndim != 3 or values.shape[1] < size or values.dtype.kind not in "fiu":
        raise InputError(f"{name} has shape {values.shape}, not (items, {size}, frames) numbers")
    return np.array(values[:, :size].transpose(2, 0, 1), dtype=float, order="C")


def _scalar(fields: Mapping[str, Array], name: str) -> float | None:
    values = np.ravel(fields.get(name, []))
    return float(values[0]) if len(values) and values.dtype.kind in "fiu" else None
