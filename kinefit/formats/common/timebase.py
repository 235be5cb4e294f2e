"""Strictly increasing times from whatever a file gives: a rate, frame numbers or time stamps."""

from collections.abc import Sequence
from numbers import Real

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.tracks import Tracks

_RATES = (1e-6, 1e7)  # Hz
_LATEST = 1e12  # seconds or frames
_DATES = (1e9, 4e9)  # seconds from 1970 to 2001, and to 2096
_GIVE_RATE = "give --rate (in Python, rate=) in frames a second"


def choose_times(
    tracks: Tracks, asked: float | None, channels: Sequence[Array], warnings: list[str]
) -> tuple[Array, Array | slice]:
    """The times, and which rows of the file they belong to.

    A rate that is asked for replaces the file's clock. Otherwise time stamps win over a stated
    rate, unless they are that rate's ticks, rounded.
    """
    if asked is not None and not (isinstance(asked, Real) and _is_rate(float(asked))):
        raise InputError(f"the rate (--rate) must be a positive number of hertz, not {asked!r}")
    stated = tracks.rate if _is_rate(tracks.rate) else None
    stamps = _usable(_in_seconds(tracks.times), len(tracks.positions))
    numbers = _usable(tracks.numbers, len(tracks.positions))
    if numbers is None or (stamps is None and (np.diff(numbers) < 0).any()):
        numbers = np.arange(len(tracks.positions), dtype=float)
    if stamps is not None and stated:
        stamps = _ticks(stamps, numbers, stated)
    own = stated if stamps is None or len(stamps) < 2 else (len(stamps) - 1) / np.ptp(stamps)
    if asked is not None:
        if own and abs(asked / own - 1) > 1e-3:
            warnings.append(f"the file runs at {own:.6g} Hz, but is read at {asked:g} Hz, as asked")
            stamps = None
        if stamps is None or len(stamps) > 1:
            start = numbers[0] / asked if stamps is None else stamps[0]
            stamps = start + (numbers - numbers[0]) / asked
    elif stamps is None:
        if stated is None:
            raise InputError(f"neither times nor a frame rate are stated; {_GIVE_RATE}")
        stamps = numbers / stated
    elif own and not stated:
        stamps = _ticks_of_unknown_rate(stamps, own)
    times, rows = _increasing(stamps, channels, warnings)
    if asked is None and len(times) > 2:
        warnings += _oddities(times, stated)
    return times, rows


def _is_rate(rate: float | None) -> bool:
    return rate is not None and _RATES[0] < rate < _RATES[1]


def _in_seconds(stamps: Array | None) -> Array | None:
    """Stamps too large for seconds are a date in milli-, micro- or nanoseconds since 1970."""
    first = next(iter(() if stamps is None else stamps[np.isfinite(stamps)]), 0)
    for scale in (1e3, 1e6, 1e9):
        if stamps is not None and _DATES[0] < first / scale < _DATES[1]:
            return stamps / scale
    return stamps


def _usable(column: Array | None, frames: int) -> Array | None:
    """A column of times or frame numbers with its blanks filled in; None if it tells nothing."""
    if column is None:
        return None
    known = np.flatnonzero(np.abs(column) < _LATEST)
    if len(known) < min(frames, 2) or (frames > 1 and np.ptp(column[known]) < 1 / _RATES[1]):
        return None
    if len(known) == frames:
        return np.array(column, dtype=float)
    rows = np.arange(frames)
    step = (column[known[-1]] - column[known[0]]) / (known[-1] - known[0])
    return np.interp(rows, known, column[known] - step * known) + step * rows


def _resolution(stamps: Array) -> float:
    """The last decimal place in use, down to a microsecond."""
    places = (p for p in range(6) if np.abs(stamps - stamps.round(p)).max() < 1e-9)
    return 10.0 ** -next(places, 6)


def _ticks(stamps: Array, numbers: Array, rate: float) -> Array:
    """Exact ticks at `rate` if the stamps are those ticks rounded; otherwise the stamps."""
    ticks, resolution = (numbers - numbers[0]) / rate, _resolution(stamps)
    # A stamp's last place may be as long as a frame: then a whole place is a dropped frame.
    slack = resolution * (1.001 if resolution * rate < 0.5 else 0.99)
    if np.ptp(stamps - ticks) > slack:
        return stamps
    start = np.round(stamps[0] * rate) / rate
    return ticks + (start if np.abs(start + ticks - stamps).max() < slack / 2 else stamps[0])


def _ticks_of_unknown_rate(stamps: Array, mean_rate: float) -> Array:
    if _resolution(stamps) * mean_rate < 0.5:
        for rate in (round(mean_rate), round(mean_rate, 2), mean_rate):
            if rate and (ticks := _ticks(stamps, np.arange(len(stamps)), rate)) is not stamps:
                return ticks
    return stamps


def _increasing(
    stamps: Array, channels: Sequence[Array], warnings: list[str]
) -> tuple[Array, Array | slice]:
    """Sort the rows, drop those that are written twice, and spread those that share a time."""
    steps = np.diff(stamps)
    if (steps > 0).all():
        return stamps, slice(None)
    rows = np.argsort(stamps, kind="stable")
    twice = np.flatnonzero(np.diff(stamps[rows]) == 0)
    for values in channels:
        a, b = values[rows[twice]], values[rows[twice + 1]]
        twice = twice[((a == b) | (np.isnan(a) & np.isnan(b))).all(axis=tuple(range(1, a.ndim)))]
    rows = np.delete(rows, twice + 1)
    ticks, first = np.unique(stamps[rows], return_index=True)
    if (steps < 0).any():
        at = int(np.argmax(steps < 0))
        where = f"time goes back from {stamps[at]:g} to {stamps[at + 1]:g} s at frame {at + 2}"
        if len(ticks) < len(rows):
            raise InputError(f"{where}; put each trial in a file of its own")
        warnings.append(f"{where}; the frames were sorted")
    if len(twice):
        warnings.append(f"{len(twice)} frame(s) that repeat the one before were dropped")
    if len(ticks) == len(rows):
        return ticks, rows
    warnings.append(
        f"{len(rows) - len(ticks)} frame(s) share their time with the one before, "
        "and were spread evenly up to the next time"
    )
    end = ticks[-1] + (ticks[-1] - ticks[0]) * (len(rows) - first[-1]) / max(first[-1], 1)
    return np.interp(np.arange(len(rows)), [*first, len(rows)], [*ticks, end]), rows


def _oddities(times: Array, stated: float | None) -> list[str]:
    steps = np.diff(times)
    usual, found = float(np.median(steps)), []
    if steps.max() > 1.5 * usual or steps.min() < 0.5 * usual:
        found.append(
            f"the time steps are uneven, from {steps.min():.3g} to {steps.max():.3g} s "
            f"({1 / steps.mean():.4g} Hz on average), and are used as they are"
        )
    if stated and abs(usual * stated - 1) > 0.1:
        found.append(
            f"the header says {stated:g} Hz but the times say {1 / usual:.6g} Hz; the times are "
            "used. To overrule them, give --rate"
        )
    elif not stated and usual >= 1:
        found.append(f"frames are {usual:g} s apart; if the times are not seconds, {_GIVE_RATE}")
    return found
