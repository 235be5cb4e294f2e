"""Long tables, whose rows each belong to one marker, one subject or one take."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.files import check_count
from kinefit.formats.common.takes import choose_take
from kinefit.formats.common.tracks import CHANNELS, Tracks


class Key(NamedTuple):
    """A column of names: row i has `names[codes[i]]`."""

    codes: Array
    names: list[str]

    def rows(self, rows: Array) -> "Key":
        """Some of the rows, with the names that they use."""
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Key(codes, [self.names[i] for i in used])


def by_keys(tracks: Tracks, keys: Mapping[str, Key], take: str | None) -> tuple[Tracks, list[str]]:
    """One row a frame, from rows that `keys` assign to a "take", "subject", "group" or "label".

    Returns:
        The tracks, and the roles that they depend on. A take or a group that repeats no frame is
        only an annotation.
    """
    rows = np.arange(len(tracks.positions))
    keys = {role: key.rows(rows) for role, key in keys.items()}
    used: list[str] = [role for role in ("subject", "label") if role in keys]
    if "label" in keys and len(keys["label"].names) == len(rows):
        used.remove("label")
    if "subject" in keys and (
        len(keys["subject"].names) < 2 or not (used[1:] or _repeats(tracks, []))
    ):
        used.remove("subject")
    if (
        "take" in keys
        and len(keys["take"].names) > 1
        and (take or _repeats(tracks, [keys[r] for r in used]))
    ):
        chosen = choose_take(keys["take"].names, take)
        rows = np.flatnonzero(keys["take"].codes == chosen)
        tracks = tracks.rows(rows)
        tracks.take = keys["take"].names[chosen]
        rest = {role: key.rows(rows) for role, key in keys.items() if role != "take"}
        tracks, used = by_keys(tracks, rest, None)
        return tracks, ["take", *used]
    if (
        "group" in keys
        and _repeats(tracks, [keys[r] for r in used])
        and not _repeats(tracks, [keys[r] for r in ["group", *used]])
    ):
        used.insert(0, "group")
    if used:
        _widen(tracks, _joined([keys[role] for role in used]))
    return tracks, used


def _clock(tracks: Tracks) -> Array | None:
    return tracks.times if tracks.numbers is None else tracks.numbers


def _repeats(tracks: Tracks, keys: list[Key]) -> bool:
    """Whether two rows share their frame and all these keys."""
    clock = _clock(tracks)
    if clock is None:
        return False
    return len(np.unique(np.column_stack([clock, *(key.codes for key in keys)]), axis=0)) < len(
        clock
    )


def _joined(keys: list[Key]) -> Key:
    """The combinations in use, named as `subject:marker`."""
    found, codes = np.unique(
        np.column_stack([key.codes for key in keys]), axis=0, return_inverse=True
    )
    names = [":".join(key.names[i] for key, i in zip(keys, row, strict=True)) for row in found]
    return Key(codes.ravel(), names)


def _widen(tracks: Tracks, key: Key) -> None:
    clock = _clock(tracks)
    if clock is None or not np.isfinite(clock).all():
        raise InputError("with one marker on each row, every row needs a time or a frame number")
    _, first, frame = np.unique(clock, return_index=True, return_inverse=True)
    if len(np.unique(frame * len(key.names) + key.codes)) < len(frame):
        raise InputError(
            "a marker appears twice in one frame; add a column titled subject or trial that "
            "tells the rows apart"
        )
    width = 3 * len(tracks.labels) + sum(4 * len(getattr(tracks, group)) for group in CHANNELS)
    check_count(max(width, 7) * len(first) * len(key.names))

    def wide(values: Array) -> Array:
        result = np.full((len(first), len(key.names), *values.shape[1:]), np.nan)
        result[frame, key.codes] = values
        return result

    def named(owner: str, name: str) -> str:
        return f"{owner}:{name}" if name else owner

    count = len(tracks.labels)
    tracks.positions = wide(tracks.positions).reshape(len(first), len(key.names) * count, 3)
    tracks.labels = [named(owner, label) for owner in key.names for label in tracks.labels]
    tracks.computed = {
        k * count + i: why for k in range(len(key.names)) for i, why in tracks.computed.items()
    }
    for group in CHANNELS:
        spread = [(name, wide(values)) for name, values in getattr(tracks, group)]
        owners = list(enumerate(key.names))
        setattr(tracks, group, [(named(o, n), v[:, k]) for k, o in owners for n, v in spread])
    tracks.times = None if tracks.times is None else tracks.times[first]
    tracks.numbers = None if tracks.numbers is None else tracks.numbers[first]
