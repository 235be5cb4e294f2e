"""One sensor's text export from Xsens MT Manager or from Movella DOT.

The columns, units and counters are those of the user manuals of the MTw, the MTi and the DOT.
"""

import re
from pathlib import Path

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.formats.common.tracks import Tracks, quaternions_of
from kinefit.formats.tabular.sheet import Row, Sheet

_COUNTERS = ("packetcounter", "counter")
_CLOCK = "sampletimefine"
# Each quantity's titles, as `_plain` spells them. A matrix is taken by columns.
_MATRIX = [[f"mat{r + n}{c + n}" for c in range(3) for r in range(3)] for n in (1, 0)]
_QUATERNION = [[f"quat{part}" for part in parts] for parts in ("wxyz", ("q0", "q1", "q2", "q3"))]
_EULER = [["roll", "pitch", "yaw"], ["eulerx", "eulery", "eulerz"]]
_RATE, _FORCE = [["gyrx", "gyry", "gyrz"]], [["accx", "accy", "accz"]]
_MT_TICK, _DOT_TICK = 1e-4, 1e-6  # seconds in one count of SampleTimeFine
_DAY = 864_000_000  # ticks, after which the clock of an MTi 10 or 100 wraps
_USUAL_RATE = 100.0  # Hz; it tells the two ticks apart from 10 to 1000 Hz
_SERIAL = re.compile(r"(?<=[_-])[0-9A-F]{8}$")


def is_xsens(sheet: Sheet) -> bool:
    """Whether a row has Xsens's titles."""
    return _titles(sheet) is not None


def read_xsens(sheet: Sheet) -> Tracks:
    """The sensor's orientation and raw readings, on its own clock or else by its packet counter."""
    row = _titles(sheet)
    assert row is not None
    titles = _plain(row)
    header = "\n".join(" ".join(above.cells) for above in sheet.head if above.line < row.line)
    known = {
        x for kind in (_MATRIX, _QUATERNION, _EULER, _RATE, _FORCE) for own in kind for x in own
    }
    used = [i for i, title in enumerate(titles) if title in {*known, *_COUNTERS, _CLOCK}]
    table = sheet.numbers(row.line, used)
    columns = {titles[i]: x for i, x in zip(used, table.T, strict=True) if np.isfinite(x).any()}
    tracks = Tracks([], np.empty((len(table), 0, 3)), warnings=sheet.warnings, rates_stated=True)
    first = next((below.cells for below in sheet.head if below.line > row.line), [])
    tracks.ignored = {
        title: "an output of the sensor that is not used"
        for i, (title, value) in enumerate(zip(row.cells, first, strict=False))
        if title and value and i not in used
    }
    if rate := re.search(r"(?:update|sample|output) ?rate\W*(\d+(?:[., ]\d+)?)", header, re.I):
        tracks.rate = float(re.sub("[, ]", ".", rate[1]))
    is_dot = _set_clock(tracks, columns) == _DOT_TICK
    if (status := _stated(header, "SyncStatus")) and status.lower() != "synced":
        tracks.warnings.append(f"its SyncStatus is {status}, so other sensors' clocks may differ")
    stem = Path(sheet.path).stem
    serial = _SERIAL.search(stem)
    name = _stated(header, "Device ?(?:Tag|Id)") or (serial[0] if serial else stem)
    if (orientation := _orientation(columns)) is not None:
        tracks.orientations.append((name, orientation))
    force, turning = _quantity(columns, _FORCE), _quantity(columns, _RATE)
    if force is not None and (turning is not None or orientation is not None):
        tracks.forces.append((name, force))
        if turning is not None:
            tracks.rates.append((name, np.radians(turning) if is_dot else turning))
    if len(table) and not (tracks.orientations or tracks.forces):
        raise InputError(
            f"this Xsens export has no orientation, and not both Acc and Gyr (found: "
            f"{listed(row.cells)}); export it again with quaternions"
        )
    return tracks


def _titles(sheet: Sheet) -> Row | None:
    for row in sheet.head[:50]:
        titles = set(_plain(row))
        counted = "packetcounter" in titles or ("counter" in titles and _is_commented(sheet))
        single = any(titles >= set(own) for own in (*_QUATERNION, *_EULER, *_FORCE))
        timed = not titles.isdisjoint(("time", "timestamp", "times"))
        if _CLOCK in titles or titles >= set(_MATRIX[0]) or (counted and single and not timed):
            return row
    return None


def _plain(row: Row) -> list[str]:
    return [re.sub(r"[\W_]", "", cell.lower()) for cell in row.cells]


def _is_commented(sheet: Sheet) -> bool:
    return any(row.cells[0].startswith("//") for row in sheet.head[:5])


def _stated(header: str, key: str) -> str | None:
    found = re.search(rf"{key} ?:[ ,]*(\S.*)", header, re.IGNORECASE)
    return found[1].strip() if found else None


def _quantity(columns: dict[str, Array], spellings: list[list[str]]) -> Array | None:
    whole = (titles for titles in spellings if columns.keys() >= set(titles))
    return next((np.column_stack([columns[title] for title in own]) for own in whole), None)


def _orientation(columns: dict[str, Array]) -> Array | None:
    """Quaternions, wxyz, from the sensor to the world."""
    if (quaternions := _quantity(columns, _QUATERNION)) is not None:
        return quaternions
    if (matrices := _quantity(columns, _MATRIX)) is not None:
        quaternions = quaternions_of(matrices)
        if np.isnan(quaternions).all():
            raise InputError("the columns Mat[1][1] to Mat[3][3] do not hold rotation matrices")
        return quaternions
    if (angles := _quantity(columns, _EULER)) is None:
        return None
    from scipy.spatial.transform import Rotation  # slow to import, and seldom needed

    seen = (np.abs(angles) <= 360).all(axis=1, keepdims=True)
    turns = Rotation.from_euler("xyz", np.where(seen, angles, 0), degrees=True)  # fixed axes
    return np.where(seen, turns.as_quat(scalar_first=True), np.nan)


def _set_clock(tracks: Tracks, columns: dict[str, Array]) -> float:
    """Give the tracks their frame numbers and times, and return the clock's tick."""
    tick = _MT_TICK
    if (counter := next((columns[x] for x in _COUNTERS if x in columns), None)) is not None:
        tracks.periods["numbers"] = period = 2**16 if np.nanmax(counter) < 2**16 else 2**32
        tracks.numbers = _unwrapped(counter, period)
        steps = np.diff(tracks.numbers)
        if lost := (steps[steps > 1] - 1).sum():
            tracks.warnings.append(f"{lost:.0f} packet(s) were lost; their time is kept as a gap")
    if (clock := columns.get(_CLOCK)) is not None:
        if len(steps := np.diff(clock)[np.diff(clock) > 0]):
            usual = 1 / (tracks.rate or _USUAL_RATE)
            tick = min(_MT_TICK, _DOT_TICK, key=lambda x: abs(np.log(np.median(steps) * x / usual)))
        period = _DAY if tick == _MT_TICK and np.nanmax(clock) < _DAY else 2**32
        tracks.times, tracks.periods["times"] = _unwrapped(clock, period) * tick, period * tick
    return tick


def _unwrapped(counts: Array, period: float) -> Array:
    whole, known = counts.copy(), np.isfinite(counts)
    whole[known] = np.unwrap(counts[known], period=period)
    return whole
