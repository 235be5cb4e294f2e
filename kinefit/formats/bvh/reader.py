"""Biovision hierarchies (BVH): an animated skeleton, as it is read."""

import math
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.estimate import Estimate
from kinefit.formats.common.animation import Channel, Node, animate_nodes, finite_numbers
from kinefit.formats.common.files import FilePath, naming
from kinefit.formats.common.text import read_text
from kinefit.formats.common.tracks import padded

_CHANNELS = {
    f"{axis}{word}": f"{letter}{axis}"
    for word, letter in (("position", "t"), ("rotation", "r"))
    for axis in "xyz"
}
_HEADER = re.compile(r"\bMOTION\s+Frames\s*:\s*(\d{1,12})\s+Frame\s+Time\s*:\s*(\S+)", re.I)
# A joint with its whole name, which may hold spaces; a brace; or any other word.
_WORDS = re.compile(r"(?:ROOT|JOINT)[ \t][^{\n]*|[{}]|[^\s{}]+", re.I)


def read_bvh(path: FilePath, *, unit: float = 1.0) -> Estimate:
    """The motion in a BVH file, in its own axes.

    `joints[NAME]` is each joint, and `joints[NAME + "_end"]` its End Site. The format states no
    unit of length, so `unit` gives it in metres: `asf.CMU_UNIT` for conversions of CMU's files.
    """
    if not 0 < unit < math.inf:
        raise InputError(f"the unit must be above zero, not {unit}")
    text = read_text(path)
    with naming(path):
        header = _HEADER.search(text)
        if header is None:
            raise InputError("no MOTION, Frames and Frame Time; is this a whole BVH file?")
        nodes = _parse_hierarchy(text[: header.start()], unit)
        step = finite_numbers([header[2]], 1, "Frame Time")[0]
        if step < 1e-9:
            raise InputError("Frame Time must be above zero")
        channels = sorted((c for node in nodes for c in node.channels), key=lambda c: c.column)
        table = _parse_motion(text[header.end() :], len(channels), int(header[1]))
        table *= [unit if channel.slides else math.pi / 180 for channel in channels]
        estimate = animate_nodes(nodes, step * np.arange(len(table)), table, "bvh")
    if len(table) == int(header[1]):
        return estimate
    note = f"{path}: the header claims {header[1]} frames, but the file holds {len(table)}"
    return estimate.replace(warnings=(note,))


def _parse_hierarchy(text: str, unit: float) -> list[Node]:
    nodes: dict[str, Node] = {}
    path: list[str | None] = []  # the open blocks; None is an End Site
    words = iter(_WORDS.findall(text))
    opening: str | None = None
    columns = 0
    for word in words:
        key, *rest = word.split(maxsplit=1)
        key = key.upper()
        if key in ("ROOT", "JOINT"):
            opening = "".join(rest).strip()
            if not opening or opening in nodes:
                raise InputError(f"every joint needs a name of its own; found {opening!r}")
            nodes[opening] = Node(opening, path[-1] if path else None, np.zeros(3), [])
        elif key == "{" and None not in path[-1:] and (opening or path):
            path.append(opening)
            opening = None
        elif key == "}" and path:
            path.pop()
        elif key == "OFFSET" and path:
            offset = unit * finite_numbers(list(islice(words, 3)), 3, "OFFSET")
            node = nodes[path[-1] or str(path[-2])]
            changed = node._replace(offset=offset) if path[-1] else node._replace(end=offset)
            nodes[node.name] = changed
        elif key == "CHANNELS" and path and path[-1] and not nodes[path[-1]].channels:
            channels = _parse_channels(words, columns)
            nodes[path[-1]] = nodes[path[-1]]._replace(channels=channels)
            columns += len(channels)
        elif key not in ("HIERARCHY", "END", "SITE"):
            raise InputError(f"{word[:40]!r} is out of place in the hierarchy")
    if path or not columns:
        raise InputError("the hierarchy is incomplete: a brace is left open or it has no channels")
    # A position channel stands in place of the offset along its axis.
    return [
        node._replace(offset=node.offset * (1 - sum(c.axis for c in node.channels if c.slides)))
        for node in nodes.values()
    ]


def _parse_channels(words: Iterator[str], first: int) -> list[Channel]:
    count = next(words, "")
    if count not in list("0123456"):
        raise InputError(f"CHANNELS must be followed by a count from 0 to 6, not {count[:40]!r}")
    channels = []
    for column, word in enumerate(padded(list(islice(words, int(count))), int(count)), first):
        if word.lower() not in _CHANNELS:
            raise unknown("channel", word[:40], map(str.capitalize, _CHANNELS))
        name = _CHANNELS[word.lower()]
        channels.append(Channel(name, np.eye(3)["xyz".index(name[1])], column))
    return sorted(channels, key=lambda channel: not channel.slides)


def _parse_motion(text: str, columns: int, claimed: int) -> Array:
    rows = [row for line in text.splitlines() if (row := line.split())]
    if len(rows) <= claimed and rows and len(rows[-1]) < columns:
        rows.pop()  # cut off in its last line
    if not rows:
        raise InputError("it holds no whole frame")
    return np.array([finite_numbers(row, columns, f"frame {k}") for k, row in enumerate(rows, 1)])
