"""The CSV of Vicon Nexus and Tracker: sections, each with a name, a rate and stacked titles."""

import re

import numpy as np

from kinefit.errors import InputError
from kinefit.formats.common.files import cut_off
from kinefit.formats.common.takes import choose_take
from kinefit.formats.common.text import read_lines
from kinefit.formats.common.tracks import Tracks
from kinefit.formats.tabular.generic import read_plain
from kinefit.formats.tabular.sheet import Sheet
from kinefit.labels import unique_labels

_READ = ("trajectories", "objects", "segments")  # unless one is chosen, the first that it has
_SECTION = re.compile(
    r"""\s*"?(trajectories|objects|segments|devices|model outputs|joints|events"""
    r"""|gait cycle parameters|analog|force plates?|analysis)[\s",;|]*""",
    re.IGNORECASE,
)
_POSE_PREFIX = re.compile(r"^Global Angle (\(.*?\) )?")
_MOST_RADIANS = 1e6


def is_nexus(sheet: Sheet) -> bool:
    """Whether the file opens with the name of a section."""
    return any(len(row.cells) == 1 and _SECTION.fullmatch(row.cells[0]) for row in sheet.head[:10])


def read_nexus(whole: Sheet) -> Tracks:
    """The Trajectories section, or else the poses of Objects or Segments; or the one chosen."""
    lines = enumerate(read_lines(whole.path), 1)
    sections = {n: match[1].lower() for n, text in lines if (match := _SECTION.fullmatch(text))}
    starts = [line for kind in _READ for line in sections if sections[line] == kind]
    if not starts:
        found = ", ".join(dict.fromkeys(sections.values()))
        raise InputError(f"this Vicon export holds only {found}; export it with Trajectories")
    names = unique_labels(sections[line] for line in starts)
    take = whole.take if len(starts) > 1 else None
    rivals = [x for x, line in zip(names, starts, strict=True) if sections[line] == names[0]]
    i = choose_take(rivals if take is None else names, take)
    end = min((line for line in sections if line > starts[i]), default=None)
    sheet = Sheet(whole.path, first=starts[i], end=end)
    if len(sheet.head) < 5:
        raise cut_off("inside its header")
    tracks = read_plain(sheet)
    tracks.rate = sheet.number(sheet.head[1].cells[0]) or tracks.rate
    _add_rotations(tracks)
    tracks.labels = [_POSE_PREFIX.sub("", label) for label in tracks.labels]
    tracks.orientations = [(_POSE_PREFIX.sub("", x), values) for x, values in tracks.orientations]
    tracks.take = names[i] if len(starts) > 1 else None
    tracks.ignored |= {x: "another section; --take chooses it" for x in names if x != names[i]}
    return tracks


def _add_rotations(tracks: Tracks) -> None:
    """RX, RY, RZ are a helical angle, the axis times the turn, unless the name says Euler XYZ."""
    if not tracks.rotations:
        return
    from scipy.spatial.transform import Rotation  # slow to import, and seldom needed

    if any(name.startswith("Local") for name, _ in tracks.rotations):
        raise InputError("the segments' poses are relative to their parents; export global ones")
    unread = []
    for name, angles in tracks.rotations:
        known = (np.abs(angles) < _MOST_RADIANS).all(axis=1)
        if not known.any():
            unread.append((name, angles))
            continue
        is_euler = "(euler" in name.lower()
        turns = (
            Rotation.from_euler("XYZ", angles[known])
            if is_euler
            else Rotation.from_rotvec(angles[known])
        )
        quaternions = np.full((len(angles), 4), np.nan)
        quaternions[known] = turns.as_quat(scalar_first=True)
        tracks.orientations.append((name, quaternions))
    if len(unread) < len(tracks.rotations) and not tracks.computed:
        tracks.warnings.append("there are no markers: each position is the origin of a pose")
    tracks.rotations = unread
