"""Files that hold several takes, of which `--take` chooses one."""

import re
from collections.abc import Sequence

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.formats.common.tracks import Tracks

_COUNTERS = (255, 65_535)  # after these, a device's frame counter starts again at 0


def choose_take(names: Sequence[str], take: str | None, what: str = "takes") -> int:
    """The place among `names` of the one that `take` names, starts, ends or counts from 1."""
    if take is None and len(names) == 1:
        return 0
    part = re.compile(rf"(^|\.){re.escape(take or '')}($|\.)", re.IGNORECASE)
    tests = (lambda name: name == take, part.search) if take else ()
    for test in tests:
        if len(found := [i for i, name in enumerate(names) if test(name)]) == 1:
            return found[0]
    if take in (counts := [str(i + 1) for i in range(len(names))]):
        return counts.index(take)
    cause = f"it holds {len(names)} {what}" if take is None else f"{take!r} is none of its {what}"
    raise InputError(
        f"{cause}: {listed(names, 30)}. Choose one with --take (in Python, take=), "
        f"as in --take '{names[0]}'"
    )


def one_take(tracks: Tracks, take: str | None) -> Tracks:
    """The chosen take of tracks whose clock starts again, as when files were joined end to end."""
    clock = tracks.times if tracks.times is not None else tracks.numbers
    bounds = [] if clock is None else _bounds(clock)
    if not bounds:
        if take is not None and tracks.take is None:
            tracks.warnings.append(f"--take {take} chooses nothing: the file holds one take")
        return tracks
    what = f"takes (time goes back for each trial, first at frame {bounds[1] + 1})"
    i = choose_take([str(k) for k in range(1, len(bounds))], None if tracks.take else take, what)
    return tracks.rows(slice(bounds[i], bounds[i + 1]))


def _bounds(clock: Array) -> list[int]:
    """Where each take starts and the last ends; nothing if the rows are one take, in any order."""
    back = np.flatnonzero(np.diff(clock) < 0) + 1
    if not len(back) or np.isin(clock[back - 1], _COUNTERS).all():
        return []
    starts, ends = np.array([0, *back]), np.array([*back, len(clock)]) - 1
    first, last = clock[starts], clock[ends]
    overlap = (first[1:] < (first + last)[:-1] / 2) & (last[1:] > first[:-1])
    return [*starts.tolist(), len(clock)] if overlap.all() and (ends > starts).all() else []
