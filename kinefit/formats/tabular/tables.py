"""CSV that opens anywhere."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.atomic import atomic_path
from kinefit.formats.common.cells import as_text
from kinefit.formats.common.files import FilePath
from kinefit.parallel import spread

_BLOCK = 200_000  # cells formatted at a time
_HELD = 16  # blocks in memory at most


def write_csv(path: FilePath, columns: Mapping[str, Array | Sequence[Any]]) -> None:
    """Write named columns as UTF-8 CSV, atomically, a block of rows at a time.

    NaN is an empty cell. Floats keep nine digits, and a column named "time" keeps them all.
    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    arrays = [_column(values) for values in columns.values()]
    if len({len(array) for array in arrays}) > 1:
        raise InputError(f"{path}: the columns differ in length")
    formats = [
        "%.9g" if array.dtype.kind == "f" and name != "time" else "%r"
        for name, array in zip(columns, arrays, strict=True)
    ]
    with atomic_path(path) as scratch, open(scratch, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([as_text(str(name)) for name in columns])
        if len(arrays) > 1 and all(array.dtype.kind == "f" for array in arrays):
            file.writelines(_csv_lines(arrays, formats))
        else:
            for row in zip(*arrays, strict=True):
                writer.writerow(map(_cell, row, formats))


def _csv_lines(columns: Sequence[Array], formats: Sequence[str]) -> Iterator[str]:
    """Blocks of lines of floats. A large table goes through a kernel, on all cores."""
    rows, template = len(columns[0]), ",".join(formats)
    if rows * len(columns) < _BLOCK or "%r" in formats[1:]:
        yield from number_lines(columns, template, missing="")
        return
    from kinefit.formats.tabular.decimals import csv_lines  # slow to import

    def lines(block: slice) -> str:
        first, *others = parts = [column[block] for column in columns]
        heads = [(formats[0] % x).replace("nan", "") for x in first.tolist()]
        text = csv_lines(heads, np.array(others).T)
        return text or "".join(number_lines(parts, template, missing=""))

    step = max(1, _BLOCK // len(columns))
    blocks = [slice(start, start + step) for start in range(0, rows, step)]
    for start in range(0, len(blocks), _HELD):
        yield from spread(lines, blocks[start : start + _HELD])


def number_lines(columns: Sequence[Array], template: str, *, missing: str) -> Iterator[str]:
    """Blocks of lines, each `template` % one row. A column is (rows,) or (rows, several)."""
    step = max(1, _BLOCK // template.count("%"))
    for start in range(0, len(columns[0]), step):
        block = np.column_stack([column[start : start + step] for column in columns])
        yield (f"{template}\n" * len(block) % tuple(block.ravel().tolist())).replace("nan", missing)


def _column(values: Array | Sequence[Any]) -> Array:
    array = np.asarray(values)
    return np.asarray(values, dtype=object) if array.dtype.kind in "US" else array


def _cell(value: Any, form: str) -> str:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else form % float(value)
    if isinstance(value, int | np.integer):
        return str(value)
    return "" if value is None else as_text(str(value))
