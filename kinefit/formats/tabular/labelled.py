"""From a table with titled columns to tracks, whether it is a file or a pandas frame."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.cells import seconds
from kinefit.formats.common.quantities import other_quantities
from kinefit.formats.common.tracks import Tracks, are_quaternions, points
from kinefit.formats.common.units import METRES, length_unit
from kinefit.formats.tabular.columns import RADIANS, SECONDS, Group, Layout, lay_out
from kinefit.formats.tabular.inertial import without_inertial
from kinefit.formats.tabular.long import Key, by_keys
from kinefit.formats.tabular.sheet import Readers

# As `Sheet.numbers` below its header: columns, their readers, and whether any is a clock.
Load = Callable[[Sequence[int], Readers, bool], Array]

_POSE_WORD = re.compile(
    r"[_ .:/-](pos(ition)?|translation|quat(ernion)?|q|rot(ation)?|ori(entation)?)$", re.IGNORECASE
)
_POSITION_PREFIX = re.compile(r"^(loc(ation)?|pos(ition)?)[_ .]?(?=\w)", re.IGNORECASE)


def titled_tracks(titles: Sequence[str], load: Load, take: str | None = None) -> Tracks:
    """The tracks of a table, wide (a row per frame) or long (a row per frame and marker)."""
    layout = lay_out(titles)
    if not (layout.groups or layout.angles):
        raise InputError(no_coordinates(titles))
    columns = [column for group in layout.groups for column in group.columns] + [*layout.angles]
    columns += [i for i in (layout.time, layout.frame, *layout.keys.values()) if i is not None]
    place = {column: i for i, column in enumerate(columns)}
    names: dict[str, int] = {}
    readers: dict[int, Callable[[str], float | None]] = dict.fromkeys(
        layout.keys.values(), lambda cell: names.setdefault(cell.strip(), len(names))
    )
    if layout.time is not None:
        readers[layout.time] = seconds
    values = load(columns, readers, (layout.time, layout.frame) != (None, None))
    tracks = _channels(layout, values, place)
    if layout.time is not None:
        tracks.times = values[:, place[layout.time]] * SECONDS.get(layout.units[layout.time], 1.0)
    if layout.frame is not None and len(values):
        numbers = values[:, place[layout.frame]]
        tracks.counts_from = int(not (numbers < 1).any())
        tracks.numbers = numbers - tracks.counts_from
    keys = {
        role: Key(np.nan_to_num(values[:, place[i]]).astype(int), list(names))
        for role, i in layout.keys.items()
    }
    tracks, roles = by_keys(tracks, keys, take) if keys and len(values) else (tracks, [])
    tracks.ignored |= {
        titles[i]: "a column that is not part of an x, y, z set or a quaternion"
        for i in layout.others
        if i not in [layout.keys[role] for role in roles]
    }
    landmarks = any(name.lower().endswith("visibility") for name in layout.names)
    if landmarks and tracks.labels and (tracks.positions[..., 0] < 0).mean() < 0.2:
        tracks.warnings.append(
            "these look like MediaPipe's landmarks in the image, which are for `kinefit lift`; "
            "only its world landmarks are positions"
        )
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
        if group.family in ("q", "r") or are_quaternions(four, unseen=group.parts == "wxyz"):
            (tracks.orientations if group.parts == "wxyz" else tracks.unordered).append(
                (group.name, four)
            )
        else:  # the fourth is a weight, a residual, or the 1 of homogeneous coordinates
            kept = group.columns[1:] if group.parts == "wxyz" else group.columns[:3]
            triples.append(group._replace(columns=kept))
    for group in [group for group in triples if group.family in ("q", "r")]:
        scale = RADIANS.get(layout.units[group.columns[0]], np.nan)
        three = values[:, [place[column] for column in group.columns]]
        tracks.rotations.append((group.name, scale * three))
        triples.remove(group)
    for channels in (tracks.orientations, tracks.unordered):
        channels[:] = [(_POSE_WORD.sub("", name) or name, four) for name, four in channels]
    triples = without_inertial(
        tracks, triples, layout, lambda g: values[:, [place[i] for i in g.columns]]
    )
    tracks.labels = [group.name for group in triples]
    tracks.positions = points(values, [place[i] for group in triples for i in group.columns])
    _settle_units(tracks, [layout.units[group.columns[0]] for group in triples])
    if "label" in layout.keys and "" in tracks.labels:
        others = [i for i, label in enumerate(tracks.labels) if label]
        tracks.computed = (
            dict.fromkeys(others, "not the x, y, z of its row's marker") | tracks.computed
        )
    _name_poses(tracks, "label" in layout.keys)
    tracks.angles = [
        (name, values[:, place[i]] * RADIANS[layout.units[i]]) for i, name in layout.angles.items()
    ]
    return tracks


def _settle_units(tracks: Tracks, units: list[str]) -> None:
    """Bring every length to the first one's unit, and set aside what is not a length."""
    tracks.units = next(filter(None, map(length_unit, units)), None)
    for i, unit in enumerate(units):
        length = length_unit(unit)
        if length and tracks.units:
            if length != tracks.units:
                tracks.positions[:, i] *= METRES[length] / METRES[tracks.units]
        elif unit:
            tracks.computed[i] = f"not a position: its unit is {unit}"
    # A centre of pressure is a length too; but a title in mm is otherwise taken at its word.
    for i, why in other_quantities(tracks.labels, tracks.positions).items():
        if not length_unit(units[i]) or "cop" in tracks.labels[i].lower():
            tracks.computed.setdefault(i, why)


def _name_poses(tracks: Tracks, long: bool) -> None:
    """Give `hand_pos` and `hand_quat`, or `loc1` and `1`, their common name."""
    stems = {name for name, _ in tracks.orientations + tracks.unordered}
    for word in (_POSE_WORD, _POSITION_PREFIX):
        tracks.labels = [s if (s := word.sub("", x)) in stems else x for x in tracks.labels]
    if len(tracks.labels) == 1 and stems == {""} and not (tracks.labels[0] or long):
        tracks.labels = ["S000"]
