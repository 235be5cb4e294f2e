"""STO tables of orientations, as OpenSense writes them."""

import array
import re
from itertools import takewhile

import numpy as np

from kinefit.errors import InputError
from kinefit.formats.common.cells import number
from kinefit.formats.common.files import check_count, cut_off
from kinefit.formats.common.text import read_lines
from kinefit.formats.common.tracks import Tracks, are_quaternions
from kinefit.formats.tabular.sheet import Sheet

_CELL = re.compile(r"""[^\s,;"~\[\]]+""")
_TYPE = re.compile(r"\W*datatype ?= ?(quaternion|vec\d|spatialvec)", re.IGNORECASE)


def is_sto(sheet: Sheet) -> bool:
    """Whether the file is an OpenSim table with several numbers in each cell."""
    return any(_TYPE.match(" ".join(row.cells)) for row in sheet.head[:50])


def read_sto(sheet: Sheet) -> Tracks:
    """The orientations of a table whose cells are quaternions, wxyz, from sensor to world."""
    lines = ((n, text) for n, text in enumerate(read_lines(sheet.path), 1) if _CELL.search(text))
    header = [t for _, t in takewhile(lambda line: "endheader" not in line[1].lower(), lines)]
    kind = next((found[1] for text in header if (found := _TYPE.match(text))), "Quaternion")
    if kind.lower() != "quaternion":
        raise InputError(
            f"this OpenSim table holds {kind}s; give the one of orientations, or a TRC"
        )
    _, titles = next(lines, (0, ""))
    cells = titles.split("\t") if "\t" in titles else _CELL.findall(titles)
    names = [name for cell in cells if (name := cell.strip().strip('"'))]
    if not names:
        raise cut_off("before the sensors' names, which follow `endheader`")
    if names[0].lower() != "time" or len(names) < 2:
        raise InputError("the row after `endheader` must be `time`, then each sensor's name")
    width, values = 4 * len(names) - 3, array.array("d")
    for line, text in lines:
        cells = _numbers(text, len(names))
        if len(cells) < width and not text.endswith("\n"):
            raise cut_off(f"in the middle of a frame, on line {line}")
        if len(cells) != width:
            raise InputError(
                f"line {line} has {len(cells)} numbers, where a time and {len(names) - 1} "
                f"quaternions take {width}"
            )
        check_count(len(values) + width)
        try:
            values.fromlist([float(cell) for cell in cells])
        except ValueError:
            values.fromlist([_number(cell, line) for cell in cells])
    table = np.frombuffer(values).reshape(-1, width)
    table = table[np.isfinite(table).any(axis=1)]
    orientations = list(zip(names[1:], np.hsplit(table[:, 1:], len(names) - 1), strict=True))
    for name, quaternions in orientations:
        if not are_quaternions(quaternions, unseen=True):
            raise InputError(f"the column {name!r} does not hold unit quaternions")
    rate = re.search(r"datarate ?= ?(\d+\.?\d*)", "".join(header), re.IGNORECASE)
    return Tracks(
        [],
        np.empty((len(table), 0, 3)),
        rate=float(rate[1]) if rate else None,
        times=table[:, 0],
        orientations=orientations,
    )


def _numbers(line: str, columns: int) -> list[str]:
    """A row's numbers as text. A cell that is empty, or says `n/a` or the like, gives four gaps."""
    found = _CELL.findall(line)
    if len(found) == 4 * columns - 3:
        return found
    cells = [_CELL.findall(cell) for cell in line.split("\t")]
    if len(cells) < columns or not (cells[-1] or line.endswith("\n")):
        return found
    time, *sensors = cells[:columns]
    gaps = [len(cell) < 2 and str(number("".join(cell))) == "nan" for cell in sensors]
    whole = [["nan"] * 4 if gap else cell for gap, cell in zip(gaps, sensors, strict=True)]
    return [part for cell in (time, *whole, *cells[columns:]) for part in cell]


def _number(cell: str, line: int) -> float:
    if (value := number(cell)) is None:
        raise InputError(
            f"line {line}: {cell[:40]!r} is not a number; leave the cell empty for a gap"
        )
    return value
