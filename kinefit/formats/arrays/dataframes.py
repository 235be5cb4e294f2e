"""A pandas frame as a table."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.arrays.axes import array_tracks
from kinefit.formats.common.cells import number
from kinefit.formats.common.tracks import Tracks
from kinefit.formats.tabular.columns import lay_out
from kinefit.formats.tabular.labelled import titled_tracks
from kinefit.formats.tabular.sheet import Readers


def frame_tracks(frame: Any, take: str | None) -> Tracks:
    """A pandas frame, titled like a CSV file or by (marker, axis). Its index may be the time."""
    if frame.columns.dtype.kind in "iu":
        return array_tracks(frame)
    series = [frame.iloc[:, i] for i in range(frame.shape[1])]
    titles = [" ".join(map(str, c)).strip() if isinstance(c, tuple) else str(c) for c in frame]
    if lay_out(titles).time is None:
        timed = frame.index.dtype.kind in "fmM"
        for level, name in enumerate(frame.index.names):
            series.append(frame.index.get_level_values(level).to_series())
            titles.append(str(name or ("time" if timed else "")))

    def load(columns: Sequence[int], readers: Readers, timed: bool) -> Array:
        keys = lay_out(titles).keys.values()
        return np.column_stack(
            [_series(series[i], titles[i], readers.get(i, number), i in keys) for i in columns]
        )

    return titled_tracks(titles, load, take)


def _series(series: Any, title: str, read: Callable[[str], float | None], is_key: bool) -> Array:
    if series.dtype.kind in "mM" and len(series):
        elapsed = series if series.dtype.kind == "m" else series - series.min()
        return elapsed.dt.total_seconds().to_numpy(dtype=float)
    if series.dtype.kind in "fiu" and not is_key:
        return series.to_numpy(dtype=float, na_value=np.nan)
    values = [read(str(cell)) for cell in series]
    if None in values:
        raise InputError(f"column {title!r} holds {series.iloc[values.index(None)]!r}, no number")
    return np.array(values, dtype=float)
