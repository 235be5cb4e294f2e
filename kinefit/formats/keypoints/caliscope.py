"""Caliscope's table of image points: a row for each camera, frame and point."""

import numpy as np

from kinefit.errors import InputError
from kinefit.formats.common.files import check_count
from kinefit.formats.common.tracks import Tracks
from kinefit.formats.keypoints.detections import Detections
from kinefit.formats.keypoints.layouts import LAYOUTS
from kinefit.formats.tabular.sheet import Row, Sheet

_NEEDED = ("sync_index", "port", "point_id", "img_loc_x", "img_loc_y")
_HAND = 21  # points; its hand tracker numbers them from 0 too
_GROUPS = {1: "RHand", 2: "LHand"}  # of the holistic tracker, by hundreds; the face is from 500


def caliscope_header(sheet: Sheet) -> Row | None:
    """The row of titles, if this is such a table."""
    return next((row for row in sheet.head[:20] if {*_NEEDED[2:]} <= {*_titles(row)}), None)


def read_caliscope(sheet: Sheet, header: Row) -> Detections:
    """Points are named `cam_PORT/NAME`, with a frame for each synchronised set of images."""
    titles = _titles(header)
    if missing := [title for title in _NEEDED if title not in titles]:
        raise InputError(f"Caliscope's table needs the column {missing[0]}; export it again")
    wanted = [title for title in (*_NEEDED, "frame_time") if title in titles]
    order = sorted(titles.index(title) for title in wanted)
    table = sheet.numbers(header.line, order)[:, [order.index(titles.index(t)) for t in wanted]]
    table = table[(np.abs(table[:, :3]) < 1e9).all(axis=1)]
    if not len(table):
        raise InputError("there are no frames: it is empty, or cut off after its header")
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
    body = ((keys[:, 1] >= _HAND) & (keys[:, 1] < 33)).any() or (keys[:, 1] >= 200).any()
    body &= not ((keys[:, 1] >= 33) & (keys[:, 1] < 100)).any()
    names = [f"cam_{port}/{_name(n) if body else f'Point{n}'}" for port, n in keys.tolist()]
    return Detections(dict(zip(names, points, strict=True)), tracks)


def _titles(row: Row) -> list[str]:
    return ["port" if cell.lower() == "cam_id" else cell.lower() for cell in row.cells]


def _name(number: int) -> str:
    if 0 <= number < 33:
        return LAYOUTS["MediaPipe"][number]
    if number // 100 in _GROUPS:
        return f"{_GROUPS[number // 100]}{number % 100}"
    return f"Face{number - 500}" if number >= 500 else f"Point{number}"
