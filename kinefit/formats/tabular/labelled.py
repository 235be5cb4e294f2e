"""From a table with titled columns to tracks, whether it is a file or a pandas frame."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.cells import seconds
from kinefit.formats.common.files import check_count
from kinefit.formats.common.tracks import Tracks, are_quaternions, points
from kinefit.formats.common.units import METRES, length_unit
from kinefit.formats.tabular.columns import RADIANS, SECONDS, Group, Layout, lay_out
from kinefit.formats.tabular.sheet import Readers

# As `Sheet.numbers` below its header: columns, their readers, and whether any is a clock.
Load = Callable[[Sequence[int], Readers, bool], Array]

_NOT_A_POSITION = re.compile(
    r"(^|[_ .:/-])(vel(ocity)?|acc(el(eration|erometer)?)?|gyr(o(scope)?)?|mag(netometer)?|forces?"
    r"|moments?|torques?|power|euler|rot(ation)?|angles|std"
    r"|(hip|knee|ankle|shoulder|elbow|wrist|joint)[_ ]?angle)$",
    re.IGNORECASE,
)
_POSE_WORD = re.compile(
    r"[_ .:/-](pos(ition)?|translation|quat(ernion)?|q|rot(ation)?|ori(entation)?)$", re.IGNORECASE
)
_POSITION_PREFIX = re.compile(r"^(loc(ation)?|pos(ition)?)[_ .]?(?=\w)", re.IGNORECASE)


def titled_tracks(titles: Sequence[str], load: Load) -> Tracks:
    """The tracks of a table, wide (a row per frame) or long (a row per frame and marker)."""
    layout = lay_out(titles)
    if not (layout.groups or layout.angles):
        raise InputError(no_coordinates(titles))
    columns = [column for group in layout.groups for column in group.columns] + [*layout.angles]
    columns += [i for i in (layout.time, layout.frame, layout.label) if i is not None]
    place = {column: i for i, column in enumerate(columns)}
    names: dict[str, int] = {}
    readers: dict[int, Callable[[str], float | None]] = {}
    if layout.time is not None:
        readers[layout.time] = seconds
    if layout.label is not None:
        readers[layout.label] = lambda cell: names.setdefault(cell.strip(), len(names))
    values = load(columns, readers, (layout.time, layout.frame) != (None, None))
    tracks = _channels(layout, values, place)
    tracks.ignored |= {
        titles[i]: "a column that is not part of an x, y, z set or a quaternion"
        for i in layout.others
    }
    if layout.time is not None:
        tracks.times = values[:, place[layout.time]] * SECONDS.get(layout.units[layout.time], 1.0)
    if layout.frame is not None and len(values):
        numbers = values[:, place[layout.frame]]
        tracks.numbers = numbers - (not (numbers < 1).any())
    if layout.label is not None and len(values) > len(names):
        _widen(tracks, values[:, place[layout.label]].astype(int), list(names))
    return tracks


def no_coordinates(titles: Sequence[str]) -> str:
    """Why these titles give nothing to read."""
    shown = ", ".join(title[:30] for title in titles[:6]) + (", ..." if len(titles) > 6 else "")
    flat = any(title.lower().endswith(("_u", "_v", "likelihood")) for title in titles)
    remedy = "image keypoints are for `kinefit lift`" if flat else "title them time, A_x, A_y, A_z"
    return f"no columns hold x, y and z of a marker, or a quaternion (found: {shown}); {remedy}"


def _channels(layout: Layout, values: Array, place: dict[int, int]) -> Tracks:
    tracks = Tracks([], np.empty(0))
    triples: list[Group] = []
    for group in layout.groups:
        if group.parts == "xyz":
            triples.append(group)
            continue
        four = values[:, [place[column] for column in group.columns]]
        if group.parts != "wxyz":
            tracks.unordered.append((group.name, four))
        elif group.family in ("q", "r") or are_quaternions(four, unseen=True):
            tracks.orientations.append((group.name, four))
        else:  # w is a weight
            triples.append(group._replace(columns=group.columns[1:]))
    for group in [group for group in triples if group.family in ("q", "r")]:
        tracks.ignored[f"{group.name} rotation".strip()] = "three angles; export quaternions"
        triples.remove(group)
    tracks.labels = [group.name for group in triples]
    tracks.positions = points(values, [place[i] for group in triples for i in group.columns])
    _settle_units(tracks, [layout.units[group.columns[0]] for group in triples])
    _name_poses(tracks)
    tracks.angles = [
        (name, values[:, place[i]] * RADIANS[layout.units[i]]) for i, name in layout.angles.items()
    ]
    return tracks


def _settle_units(tracks: Tracks, units: list[str]) -> None:
    """Bring every length to the first one's unit, and set aside what is not a length."""
    tracks.units = next(filter(None, map(length_unit, units)), None)
    for i, (label, unit) in enumerate(zip(tracks.labels, units, strict=True)):
        length = length_unit(unit)
        if length and tracks.units:
            if length != tracks.units:
                tracks.positions[:, i] *= METRES[length] / METRES[tracks.units]
        elif unit:
            tracks.computed[i] = f"not a position: its unit is {unit}"
        elif _NOT_A_POSITION.search(label):
            tracks.computed[i] = "not a position, by its title"


def _name_poses(tracks: Tracks) -> None:
    """Give `hand_pos` and `hand_quat`, or `loc1` and `1`, their common name."""
    stems = {_POSE_WORD.sub("", name) for name, _ in tracks.orientations + tracks.unordered}
    for word in (_POSE_WORD, _POSITION_PREFIX):
        tracks.labels = [s if (s := word.sub("", x)) in stems else x for x in tracks.labels]
    for channels in (tracks.orientations, tracks.unordered):
        channels[:] = [(_POSE_WORD.sub("", name) or name, values) for name, values in channels]
    if len(tracks.labels) == 1 and stems == {""} and not tracks.labels[0]:
        tracks.labels = ["S000"]


def _widen(tracks: Tracks, which: Array, names: list[str]) -> None:
    """Turn a long table, in which row i belongs to marker `which[i]`, into one row per frame."""
    clock = tracks.times if tracks.numbers is None else tracks.numbers
    if clock is None or not np.isfinite(clock).all():
        raise InputError("with one marker on each row, every row needs a time or a frame number")
    _, first, frame = np.unique(clock, return_index=True, return_inverse=True)
    if len(np.unique(frame * len(names) + which)) < len(which):
        raise InputError("a marker appears twice in one frame; put each trial in its own file")
    check_count(7 * len(first) * len(names))

    def wide(values: Array) -> Array:
        result = np.full((len(first), len(names), values.shape[-1]), np.nan)
        result[frame, which] = values
        return result

    if tracks.labels:
        tracks.labels, tracks.positions = names, wide(tracks.positions[:, 0])
    else:
        tracks.positions = tracks.positions[first]
    for channels in (tracks.orientations, tracks.unordered):
        if channels:
            channels[:] = zip(names, wide(channels[0][1]).swapaxes(0, 1), strict=True)
    tracks.angles, tracks.computed = [], {}
    tracks.times = None if tracks.times is None else tracks.times[first]
    tracks.numbers = None if tracks.numbers is None else tracks.numbers[first]
