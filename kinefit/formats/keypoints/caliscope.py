"""Caliscope's table of image points: a row for each camera, frame and point."""

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.formats.common.files import check_count
from kinefit.formats.common.tracks import Tracks
from kinefit.formats.keypoints.detections import Detections
from kinefit.formats.keypoints.layouts import LAYOUTS, layout_named, likelier
from kinefit.formats.tabular.sheet import Row, Sheet

_NEEDED = ("sync_index", "port", "point_id", "img_loc_x", "img_loc_y")
_RENAMED = {"cam_id": "port", "keypoint_id": "point_id"}  # newer titles -> older ones
_HAND = 21  # points; its hand tracker numbers them from 0 too
_GROUPS = {1: "RHand", 2: "LHand"}  # of the holistic tracker, by hundreds; the face is from 500


def caliscope_header(sheet: Sheet) -> Row | None:
    """The row of titles, if this is such a table."""
    return next((row for row in sheet.head[:20] if {*_NEEDED[2:]} <= {*_titles(row)}), None)


def read_caliscope(
    sheet: Sheet, header: Row, subject: str | None, layout: str | None
) -> Detections:
    """Points are named `cam_PORT/NAME`, with a frame for each synchronised set of images."""
    titles = _titles(header)
    if missing := [title for title in _NEEDED if title not in titles]:
        raise InputError(f"Caliscope's table needs the column {missing[0]}; export it again")
    wanted = [title for title in (*_NEEDED, "frame_time", "object_id") if title in titles]
    order = sorted(titles.index(title) for title in wanted)
    table = sheet.numbers(header.line, order)[:, [order.index(titles.index(t)) for t in wanted]]
    table = table[(np.abs(table[:, :3]) < 1e9).all(axis=1)]
    if not len(table):
        raise InputError("there are no frames: it is empty, or cut off after its header")
    table = _one_object(table, table[:, -1] if "object_id" in wanted else None, subject)
    frame = (table[:, 0] - table[:, 0].min()).astype(int)
    keys, channel = np.unique(table[:, 1:3].astype(int), axis=0, return_inverse=True)
    frames = int(frame.max()) + 1
    check_count(3 * 8 * frames * len(keys))
    points = np.full((len(keys), frames, 3), np.nan)
    points[channel.ravel(), frame, :2] = table[:, 3:5]
    if (np.abs(points[channel.ravel(), frame, :2] - table[:, 3:5]) > 0).any():
        raise InputError("a point is listed twice in one frame; give each recording its own file")
    tracks = Tracks([], np.empty((frames, 0, 3)), numbers=table[:, 0].min() + np.arange(frames))
    tracks.warnings += sheet.warnings
    if "frame_time" in wanted:
        timed = np.isfinite(table[:, 5])
        total, count = (np.bincount(frame[timed], w, frames) for w in (table[timed, 5], None))
        tracks.times = total / np.where(count, count, np.nan)
    layout = layout_named(layout) if layout else _layout(keys, points, tracks.warnings)
    names = [f"cam_{port}/{_name(number, layout)}" for port, number in keys.tolist()]
    return Detections(dict(zip(names, points, strict=True)), tracks, numbered=True)


def _one_object(table: Array, objects: Array | None, subject: str | None) -> Array:
    """The rows of the one person or board, or of the one that `subject` numbers."""
    owners = np.zeros(len(table)) if objects is None else np.nan_to_num(objects)
    names = [f"{number:g}" for number in np.unique(owners)]
    if subject is None and len(names) > 1:
        raise InputError(f"it holds {len(names)} objects; choose an object_id with --subject")
    if subject is not None and subject not in names:
        raise unknown("object_id (--subject)", subject, names)
    return table[owners == float(subject or names[0])]


def _layout(keys: Array, points: Array, warnings: list[str]) -> str | None:
    """That of the tracker which numbers its points so; None for a hand or a calibration board.

    Caliscope once ran MediaPipe, and now runs RTMPose. Points that it never saw are not listed.
    """
    numbers, highest = keys[:, 1], keys[:, 1].max()
    body, whole = len(LAYOUTS["MediaPipe"]), len(LAYOUTS["COCO-WholeBody"])
    if ((numbers >= body) & (numbers < 100)).any():
        return "COCO-WholeBody" if whole - 2 * _HAND <= highest < whole else None
    if numbers.min() < 0 or not (((numbers >= _HAND) & (numbers < body)).any() or highest >= 200):
        return None
    if highest >= len(LAYOUTS["HALPE-26"]):
        return "MediaPipe"
    ports, view = np.unique(keys[:, 0], return_inverse=True)
    by_number = np.full((highest + 1, len(ports), *points.shape[1:]), np.nan)
    by_number[numbers, view] = points
    return likelier(["HALPE-26", "MediaPipe"], by_number.reshape(highest + 1, -1, 3), warnings)


def _titles(row: Row) -> list[str]:
    titles = ("_".join(cell.lower().split()) for cell in row.cells)
    return [_RENAMED.get(title, title) for title in titles]


def _name(number: int, layout: str | None) -> str:
    if layout is None:
        return f"Point{number}"
    if 0 <= number < len(LAYOUTS[layout]):
        return LAYOUTS[layout][number]
    if layout != "MediaPipe":
        count = len(LAYOUTS[layout])
        raise InputError(f"{layout} has {count} keypoints, but here is one numbered {number}")
    if number // 100 in _GROUPS:
        return f"{_GROUPS[number // 100]}{number % 100}"
    return f"Face{number - 500}" if number >= 500 else f"Point{number}"
