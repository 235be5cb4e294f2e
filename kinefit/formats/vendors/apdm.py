"""APDM's CSV in format 7, with three rows of titles. Its older export is a plain table."""

import re
from functools import partial

from kinefit.errors import InputError
from kinefit.formats.common.tracks import Tracks, padded
from kinefit.formats.tabular.labelled import titled_tracks
from kinefit.formats.tabular.sheet import Sheet

_MARK = re.compile(r"format ?= ?7", re.IGNORECASE)
_UNITS = {"gyroscope": " (rad/s)"}
_NAME_AFTER = 3  # columns from a sensor's number to its name


def is_apdm(sheet: Sheet) -> bool:
    """Whether a row starts with `Format=7`."""
    return any(_MARK.fullmatch(row.cells[0]) for row in sheet.head[:20])


def read_apdm(sheet: Sheet) -> Tracks:
    """Each sensor's readings and orientation, under its name or else its number.

    The rows of titles give the sensors, their quantities, and the axes, of which `S` is a
    quaternion's scalar part. Times are microseconds since 1970.
    """
    at = next(i for i, row in enumerate(sheet.head) if _MARK.fullmatch(row.cells[0]))
    axes_rows = [row for row in sheet.head[at + 2 :] if {"X", "x"} & {*row.cells[:2]}]
    if not axes_rows:
        raise InputError("APDM's row of X, Y and Z is missing; export the file again")
    rows = [*sheet.head[at : at + 2], axes_rows[0]]
    width = len(rows[2].cells)
    names, quantities, axes = (padded(row.cells, width + _NAME_AFTER) for row in rows)
    titles, sensor, quantity = [], "", ""
    for i, axis in enumerate(axes[:width]):
        quantity = quantities[i] or quantity
        if quantities[i].lower() == "accelerometer":
            sensor = names[i + _NAME_AFTER] or names[i]
        unit = _UNITS.get(quantity.lower(), "")
        titles.append("/".join(filter(None, (sensor, quantity, axis))) + unit)
    tracks = titled_tracks(titles, partial(sheet.numbers, rows[2].line), sheet.take)
    tracks.warnings += sheet.warnings
    return tracks
