"""The CSV of Vicon Nexus and Tracker: sections, each with a name, a rate and stacked titles."""

import re

from kinefit.errors import InputError
from kinefit.formats.common.files import cut_off
from kinefit.formats.common.text import read_lines
from kinefit.formats.common.tracks import Tracks
from kinefit.formats.tabular.generic import read_plain
from kinefit.formats.tabular.sheet import Sheet

_READ = ("trajectories", "objects", "segments")  # the first of these that the file has
_SECTION = re.compile(
    r"""\s*"?(trajectories|objects|segments|devices|model outputs|joints|events"""
    r"""|gait cycle parameters|analog|force plates?|analysis)[\s",;|]*""",
    re.IGNORECASE,
)
_POSE_PREFIX = re.compile(r"^Global Angle (\(.*?\) )?")


def is_nexus(sheet: Sheet) -> bool:
    """Whether the file opens with the name of a section."""
    return any(len(row.cells) == 1 and _SECTION.fullmatch(row.cells[0]) for row in sheet.head[:10])


def read_nexus(whole: Sheet) -> Tracks:
    """The Trajectories section, or else the poses of Objects or Segments."""
    sections: dict[str, int] = {}
    for line, text in enumerate(read_lines(whole.path), 1):
        if match := _SECTION.fullmatch(text):
            sections.setdefault(match[1].lower(), line)
    name = next((name for name in _READ if name in sections), None)
    if name is None:
        raise InputError(
            f"this Vicon export holds only {', '.join(sections)}; export it with Trajectories"
        )
    end = min((line for line in sections.values() if line > sections[name]), default=None)
    sheet = Sheet(whole.path, first=sections[name], end=end)
    if len(sheet.head) < 5:
        raise cut_off("inside its header")
    tracks = read_plain(sheet)
    tracks.rate = sheet.number(sheet.head[1].cells[0]) or tracks.rate
    tracks.labels = [_POSE_PREFIX.sub("", label) for label in tracks.labels]
    tracks.orientations = [(_POSE_PREFIX.sub("", x), values) for x, values in tracks.orientations]
    return tracks
