"""Any file of keypoints, and the wide tables among them: plain CSV and DeepLabCut's."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np

from kinefit.errors import InputError
from kinefit.formats.common.cells import seconds
from kinefit.formats.common.files import FilePath, naming
from kinefit.formats.common.text import read_lines
from kinefit.formats.common.tracks import Tracks
from kinefit.formats.common.units import METRES, length_unit
from kinefit.formats.keypoints.caliscope import caliscope_header, read_caliscope
from kinefit.formats.keypoints.detections import Detections, to_recording
from kinefit.formats.keypoints.layouts import in_numbered_order, layout_named, name_points
from kinefit.formats.keypoints.mediapipe import depth_columns, to_pixels
from kinefit.formats.keypoints.openpose import read_json
from kinefit.formats.keypoints.sleap import is_hdf5, read_sleap
from kinefit.formats.tabular.columns import SECONDS, Layout, lay_out
from kinefit.formats.tabular.sheet import Row, Sheet
from kinefit.labels import split_label
from kinefit.recording import Recording

_TITLE = re.compile(
    r"(?P<name>.{1,500}?)[_ .:/-](?P<part>[uvxy]|c|conf|confidence|likelihood|score|visibility)"
    r"(?:[_ ]?[(\[]?(?:px|pixels?)[)\]]?)?",
    re.IGNORECASE,
)
_PARTS = {"u": 0, "x": 0, "v": 1, "y": 1}  # any other is the confidence
_JSON = re.compile(r"\s*(\{|\[\s*(\{|$))")

Columns = dict[str, dict[int, int]]  # keypoint -> part -> column


def read_keypoints(
    path: FilePath,
    *,
    rate: float | None = None,
    subject: str | None = None,
    layout: str | None = None,
    usual_rate: float | None = None,
    image: Sequence[float] | None = None,
) -> Recording:
    """Read a detector's keypoints.

    Args:
        path: a CSV of `time`, `NAME_u, NAME_v` and `NAME_x, NAME_y, NAME_z`; a CSV of
            DeepLabCut or of MediaPipe's landmarks; OpenPose's JSON, as a folder with a file per
            frame or as one file of frames; AlphaPose's or MMPose's JSON; SLEAP's analysis HDF5; or
            Caliscope's table, whose points are named `cam_PORT/NAME`.
        rate: frames a second, if the file has no clock or the wrong one.
        subject: an individual of DeepLabCut, a track of SLEAP, a prefix as in `S1:knee`, an
            `object_id` of Caliscope, or the number from 0 of a person in the first frame of JSON
            that has people.
        layout: the order of a person's numbered keypoints, such as "BODY_25B".
        usual_rate: frames a second to assume, with a warning, where there is no other.
        image: the width and height in pixels, for MediaPipe's landmarks, which are shares of them.

    Returns:
        Image points in pixels, their confidences, and any 3D positions in metres.
    """
    source = os.fspath(path)
    with naming(source), np.errstate(all="ignore"):
        if os.path.isfile(source) and is_hdf5(source):
            found = read_sleap(source)
        elif os.path.isdir(source) or _is_json(source):
            found, subject = read_json(source, subject, layout), None
        elif header := caliscope_header(sheet := Sheet(source)):
            found, subject = read_caliscope(sheet, header, subject, layout), None
        else:
            found = _read_table(sheet, image)
        if layout and not found.numbered:
            _apply_layout(found, layout, subject)
        if usual_rate and rate is None and found.tracks.times is None:
            rate = usual_rate
            found.tracks.warnings.append(
                f"no frame rate is stated, so {rate:g} Hz is assumed (--rate)"
            )
        return to_recording(found, rate, subject, source)


def _apply_layout(found: Detections, layout: str, subject: str | None) -> None:
    """Name points such as kp0, kp1, ... by the layout; those of the `subject`, if there is one."""
    layout = layout_named(layout)
    prefix = (subject or "").rstrip(":").casefold()
    owners = dict.fromkeys(split_label(label)[0] for label in found.points)
    for owner in [owner for owner in owners if not prefix or owner.casefold() == prefix]:
        own = {split_label(x)[1]: x for x in found.points if split_label(x)[0] == owner}
        if not (numbered := in_numbered_order(own)):
            note = f"--layout {layout} changes nothing: the file names its keypoints itself"
            found.tracks.warnings += [note] * (note not in found.tracks.warnings)
            continue
        points = np.array([found.points.pop(own[name]) for name in numbered])
        names = [f"{owner}:{x}" if owner else x for x in name_points(points, layout, []) or ()]
        found.points.update(zip(names, points, strict=True))


def _is_json(path: str) -> bool:
    lines: Any = read_lines(path)
    with closing(lines):
        return bool(_JSON.match(next(line for line in lines if line.strip())))


def _read_table(sheet: Sheet, image: Sequence[float] | None) -> Detections:
    titles, line = _deeplabcut_titles(sheet.head) or _plain_titles(sheet)
    for title, count in Counter(filter(_TITLE.fullmatch, titles)).items():
        if count > 1:
            raise InputError(f"line {line}: {count} columns are titled {title!r}; keep one")
    layout = lay_out(titles)
    grouped = {column for group in layout.groups for column in group.columns}
    images = _image_columns(["" if i in grouped else t for i, t in enumerate(titles)])
    clocks = [column for column in (layout.time, layout.frame) if column is not None]
    if not (grouped or images):
        raise InputError("no columns hold a keypoint; title them time, NAME_u, NAME_v")
    order = sorted({*grouped, *clocks, *(i for i, t in enumerate(titles) if _TITLE.fullmatch(t))})
    values = sheet.numbers(line, order, {} if layout.time is None else {layout.time: seconds})
    if sheet.widest > len(titles):
        raise InputError(
            f"a row has {sheet.widest} cells under {len(titles)} titles; give each column a title"
        )
    table = dict(zip(order, values.T, strict=True))
    visible = {
        m["name"].strip()
        for m in map(_TITLE.fullmatch, titles)
        if m and m["part"].lower() == "visibility"
    }
    if visible and not images and (depths := depth_columns(layout.groups, table)):
        layout.groups = [group for group in layout.groups if group.columns[-1] not in depths]
        layout.others += depths
        grouped = {column for group in layout.groups for column in group.columns}
        images = _image_columns(["" if i in grouped else t for i, t in enumerate(titles)])
    used = {*grouped, *(column for parts in images.values() for column in parts.values())}
    tracks = _tracks(layout, table, len(values))
    tracks.warnings += sheet.warnings
    tracks.ignored |= {titles[i]: "not part of a keypoint" for i in layout.others if i not in used}
    blank = np.full(len(values), np.nan)
    points = {
        name: np.column_stack([table[parts[i]] if i in parts else blank for i in range(3)])
        for name, parts in images.items()
    }
    if visible & points.keys():
        to_pixels(points, image)
    return Detections(points, tracks)


def _plain_titles(sheet: Sheet) -> tuple[list[str], int]:
    """The row that titles the most coordinates, and its line."""
    best = max(sheet.head, key=_count_titles, default=Row(0, []))
    if _count_titles(best) < 2:
        found = ", ".join(cell[:30] for row in sheet.head[:1] for cell in row.cells[:6])
        raise InputError(
            f"no columns hold a keypoint (found: {found}); title them time, NAME_u, NAME_v, or "
            "give a detector's CSV or JSON as it was exported"
        )
    return [best.cells[0].lstrip("#% "), *best.cells[1:]], best.line


def _count_titles(row: Row) -> int:
    return sum(bool(_TITLE.fullmatch(cell)) for cell in row.cells)


def _deeplabcut_titles(head: Sequence[Row]) -> tuple[list[str], int] | None:
    """Its rows of individuals, body parts and coordinates, as one row of titles."""
    rows = {row.cells[0].lower(): row for row in reversed(head)}
    if "bodyparts" not in rows or "coords" not in rows:
        return None
    names, axes = rows["bodyparts"].cells, rows["coords"].cells
    owners = rows["individuals"].cells if "individuals" in rows else [""] * len(names)
    if not len(names) == len(axes) == len(owners) >= 3:
        raise InputError("the rows of DeepLabCut's header differ in length; export it again")
    titles = [
        f"{o}:{n}_{a}" if o else f"{n}_{a}" for o, n, a in zip(owners, names, axes, strict=True)
    ]
    if _count_titles(Row(0, titles)) < 2:
        raise InputError("DeepLabCut's row of coords holds no x and y; export it again")
    return ["frame", *titles[1:]], rows["coords"].line


def _image_columns(titles: Sequence[str]) -> Columns:
    """An x and a y that have no z are pixels too."""
    found: Columns = defaultdict(dict)
    for column, title in enumerate(titles):
        if match := _TITLE.fullmatch(title):
            name, part = match["name"].strip(), _PARTS.get(match["part"].lower(), 2)
            if part in found[name]:
                raise InputError(
                    f"the columns {titles[found[name][part]]!r} and {title!r} hold the same "
                    f"thing; keep one, or add {name}_z if they are a position"
                )
            found[name][part] = column
    for name, parts in found.items():
        if (0 in parts) != (1 in parts):
            raise InputError(
                f"the column {titles[parts.get(0, parts.get(1, 0))]!r} has no partner; give "
                f"{name}_u and {name}_v, or {name}_x, {name}_y and {name}_z"
            )
    return {name: parts for name, parts in found.items() if 0 in parts}


def _tracks(layout: Layout, table: dict[int, Any], frames: int) -> Tracks:
    """The clock, the positions and the camera's orientation."""
    tracks, points = Tracks([], np.empty(0)), []
    for name, _, parts, columns in layout.groups:
        values = np.column_stack([table[column] for column in columns])
        if parts == "wxyz":
            tracks.orientations.append((name, values))
        elif parts == "xyz":
            tracks.labels.append(name)
            points.append(values * [METRES[length_unit(layout.units[i]) or "m"] for i in columns])
        else:
            raise InputError(f"title the quaternion {name}_qw, {name}_qx, {name}_qy, {name}_qz")
    tracks.positions = np.stack(points, axis=1) if points else np.empty((frames, 0, 3))
    if layout.time is not None:
        tracks.times = table[layout.time] * SECONDS.get(layout.units[layout.time], 1.0)
    if layout.frame is not None:
        tracks.numbers = table[layout.frame]
    return tracks
