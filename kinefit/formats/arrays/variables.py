"""Recordings that are arrays already: numpy, pandas, and the variables of MAT and NPZ files."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.cells import number
from kinefit.formats.common.files import check_count
from kinefit.formats.common.tracks import Tracks, are_quaternions, texts
from kinefit.formats.tabular.columns import lay_out
from kinefit.formats.tabular.headerless import matrix_tracks
from kinefit.formats.tabular.labelled import titled_tracks
from kinefit.formats.tabular.sheet import Readers

_ROLES = {
    "positions": re.compile(r"positions?|markers|points|data|xyz|trajectories|arr_0"),
    "labels": re.compile(r"(marker_?)?(labels|names)|markers"),
    "times": re.compile(r"times?|t|timestamps"),
    "rate": re.compile(r"((frame|sampl(e|ing))_?)?(rate|freq(uency)?)|fps|fs|hz"),
    "units": re.compile(r"units?"),
}


def array_tracks(source: Any) -> Tracks:
    """(frames, markers, 3), (frames, sensors, 4), or a matrix with one row per frame."""
    values = _numbers(source, "the array")
    if values.ndim == 2:
        return matrix_tracks(values)
    if values.ndim == 3 and values.shape[2] == 3:
        return Tracks([""] * values.shape[1], values)
    if values.ndim == 3 and values.shape[2] == 4 and are_quaternions(values.reshape(-1, 4)):
        channels = [("", quaternions) for quaternions in values.swapaxes(0, 1)]
        return Tracks([], np.empty((len(values), 0, 3)), unordered=channels)
    raise InputError(
        f"the array has shape {values.shape}; arrange it as (frames, markers, 3) positions or "
        "(frames, sensors, 4) unit quaternions"
    )


def named_tracks(variables: Mapping[str, Any]) -> Tracks:
    """Named arrays: `positions` with `labels`, `times`, `rate` and `units`, or one per marker."""
    arrays = {str(name): _array(values, str(name)) for name, values in variables.items()}
    found = {role: _with_role(arrays, role) for role in _ROLES}
    rest = {name: values for name, values in arrays.items() if name not in found.values()}
    blocks = [name for name, values in rest.items() if values.ndim > 1 and min(values.shape) > 1]
    separate = [name for name in blocks if rest[name].shape[1:] in ((3,), (4,))]
    if found["positions"] or (len(blocks) == 1 and not separate):
        tracks = array_tracks(arrays[found["positions"] or blocks[0]])
    elif separate:
        tracks = _one_per_channel({name: rest[name] for name in separate})
    else:
        raise InputError(
            f"no array holds positions (found: {', '.join(list(arrays)[:10]) or 'nothing'}); "
            "name one of shape (frames, markers, 3) `positions`"
        )
    given = {role: arrays[name].ravel() for role, name in found.items() if name}
    for role, count in (("labels", len(tracks.labels)), ("times", len(tracks.positions))):
        if role in given and len(given[role]) != count:
            raise InputError(
                f"{found[role]} has {len(given[role])} entries, but {count} are needed"
            )
    if "labels" in given:
        tracks.labels = texts(given["labels"])
    tracks.times = given["times"].astype(float) if "times" in given else tracks.times
    tracks.rate = float(given["rate"][0]) if "rate" in given else None
    tracks.units = texts(given["units"])[0] if "units" in given else None
    return tracks


def frame_tracks(frame: Any) -> Tracks:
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
        label = lay_out(titles).label
        return np.column_stack(
            [_series(series[i], titles[i], readers.get(i, number), i == label) for i in columns]
        )

    return titled_tracks(titles, load)


def _series(series: Any, title: str, read: Callable[[str], float | None], is_label: bool) -> Array:
    if series.dtype.kind in "mM" and len(series):
        elapsed = series if series.dtype.kind == "m" else series - series.min()
        return elapsed.dt.total_seconds().to_numpy(dtype=float)
    if series.dtype.kind in "fiu" and not is_label:
        return series.to_numpy(dtype=float, na_value=np.nan)
    values = [read(str(cell)) for cell in series]
    if None in values:
        raise InputError(f"column {title!r} holds {series.iloc[values.index(None)]!r}, no number")
    return np.array(values, dtype=float)


def _array(source: Any, what: str) -> Array:
    try:
        if np.ma.isMaskedArray(source):
            return source.astype(float).filled(np.nan)
        return np.asarray(source)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} is not an array of one shape: {error}") from None


def _numbers(source: Any, what: str) -> Array:
    """A copy, since the clean-up overwrites it."""
    values = _array(source, what)
    check_count(values.size)
    try:
        if values.dtype.kind in "fiuO":
            return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} must hold real numbers, with NaN for a gap")


def _with_role(arrays: Mapping[str, Array], role: str) -> str | None:
    for name, values in arrays.items():
        is_text = values.dtype.kind in "US"
        fits = is_text if role in ("labels", "units") else values.dtype.kind in "fiu"
        if fits and values.size and _ROLES[role].fullmatch(name.rpartition(".")[2].lower()):
            return name
    return None


def _one_per_channel(arrays: Mapping[str, Array]) -> Tracks:
    if len(lengths := {len(values) for values in arrays.values()}) > 1:
        raise InputError("the arrays differ in their numbers of frames; use NaN for a gap")
    channels = {name: _numbers(values, name) for name, values in arrays.items()}
    turns = {n: v for n, v in channels.items() if v.shape[1] == 4 and are_quaternions(v)}
    labels = [name for name in channels if name not in turns]
    positions = np.empty((lengths.pop(), len(labels), 3))
    for i, label in enumerate(labels):
        positions[:, i] = channels[label][:, :3]
    return Tracks(labels, positions, unordered=list(turns.items()))
