"""Named arrays, from a dict or an NPZ, MAT or HDF5 file: which of them make a recording."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.formats.arrays.axes import array_tracks, as_array, as_numbers
from kinefit.formats.common.quantities import names_other_quantity
from kinefit.formats.common.takes import choose_take
from kinefit.formats.common.tracks import Tracks, are_quaternions, texts
from kinefit.labels import split_label

_POSITIONS = re.compile(r"positions?|markers|points|data|xyz|trajectories|tracks|pred|arr_\d+")
_ROLES = {
    "labels": re.compile(
        r"(marker|point|node|joint|keypoint|kp)?_?(labels?|names?)|markers|body_?parts"
    ),
    "subjects": re.compile(r"(track|subject)_?names|subjects|individuals"),
    "times": re.compile(r"times?|t|timestamps"),
    "rate": re.compile(r"((frame|sampl(e|ing))_?)?(rate|freq(uency)?)|fps|fs|hz"),
    "units": re.compile(r"units?"),
}
_LAST_PART = re.compile(r"(?:^|[.@])[^.@]*$")
_INDEX = re.compile(r"[({]\d+[)}]$")
_SIDE = re.compile(r"(^|\.)(l|r|left|right)$", re.IGNORECASE)
_TOP = "top"  # the take of the markers that lie in no group

Variables = Mapping[str, Array]


def named_tracks(variables: Mapping[str, Any], take: str | None, matlab: bool = False) -> Tracks:
    """One array of positions, or one array a marker; with the labels, times and unit beside it."""
    arrays = {str(name): as_array(values, str(name)) for name, values in variables.items()}
    samples = {name: values for name, values in arrays.items() if _holds_samples(name, values)}
    reasons = {name: why for name, values in samples.items() if (why := _left_out(name, values))}
    usable = {name: values for name, values in samples.items() if name not in reasons} or samples
    takes, rivals = _takes(usable)
    if not takes:
        raise InputError(
            f"no array holds positions (found: {listed(list(arrays))}); "
            "name one of shape (frames, markers, 3) `positions`"
        )
    names = list(takes) if take is not None else ["positions"] if "positions" in takes else rivals
    chosen = names[
        choose_take(names, take if len(takes) > 1 else None, "takes or arrays of positions")
    ]
    members = takes[chosen]
    if members == [chosen] and (arrays[chosen].shape[1:] not in ((3,), (4,)) or _is_named(chosen)):
        tracks = array_tracks(arrays[chosen], chosen, matlab=matlab)
        _add_labels(tracks, _beside(arrays, chosen, len(rivals) > 1))
    else:
        tracks = _one_per_channel(arrays, members, f"{chosen}." if len(rivals) > 1 else "")
    _add_clock_and_unit(tracks, _beside(arrays, members[0], len(rivals) > 1))
    if take is None and (others := [name for name in rivals if name != chosen]):
        tracks.warnings.append(f"{chosen} is read; to read {listed(others)} instead, give --take")
    tracks.take = chosen if len(takes) > 1 else None
    tracks.ignored |= {name: why for name, why in reasons.items() if name not in members}
    tracks.ignored |= {name: "another array; --take chooses it" for name in takes if name != chosen}
    return tracks


def _leaf(name: str) -> str:
    return name[len(_parent(name)) :].lstrip(".@").lower()


def _parent(name: str) -> str:
    return _LAST_PART.sub("", name)


def _is_named(name: str) -> bool:
    return bool(_POSITIONS.fullmatch(_INDEX.sub("", _leaf(name))))


def _holds_samples(name: str, values: Array) -> bool:
    is_table = values.ndim > 1 and (sorted(values.shape)[-2] > 1 or _is_named(name))
    return is_table and values.size > 0 and values.dtype.kind in "fiuO" and "@" not in name


def _left_out(name: str, values: Array) -> str:
    if names_other_quantity(name.rpartition(".")[2]) and 4 not in values.shape[1:]:
        return "not a position, by its name"
    is_block = values.dtype.kind != "O" and (values.ndim > 2 or min(values.shape) > 4)
    return "empty: only zeros or gaps" if is_block and not (np.abs(values) > 0).any() else ""


def _takes(arrays: Variables) -> tuple[dict[str, list[str]], list[str]]:
    """Each take's arrays; and those takes that are equally likely to be the recording."""
    single = [name for name, v in arrays.items() if v.ndim == 2 and _width(name, arrays) in (3, 4)]
    takes = {name: [name] for name in arrays if name not in single} | _marker_sets(single, arrays)

    def likely(name: str) -> bool:
        if len(takes[name]) > 1:
            return len(takes[name]) > 2
        shape = arrays[takes[name][0]].shape
        return _is_named(name) or (len(shape) > 2 and 3 in shape and sorted(shape)[-2] > 3)

    sets = [name for name in takes if takes[name][0] in single]
    return takes, [name for name in takes if likely(name)] or sets or list(takes)


def _width(name: str, arrays: Variables) -> int:
    """The columns of a matrix with a row for each frame; or its rows, if those are the few."""
    rows, columns = arrays[name].shape
    return rows if rows in (3, 4) and columns > 4 else columns


def _marker_sets(names: list[str], arrays: Variables) -> dict[str, list[str]]:
    """Arrays of one marker each, by take. Groups are one take unless they repeat each other."""
    groups = defaultdict(list)
    for name in names:
        groups[_parent(name)].append(name)
    sets: dict[str, list[str]] = defaultdict(list)
    for parent, members in groups.items():
        # A marker may have a structure to itself, as in LASI.data or markers(2).xyz.
        alone = len(members) == 1 and len(groups) > 1
        sets[_parent(parent) if alone or _SIDE.search(parent) else parent] += members
    leaves = [name[len(parent) :] for parent, members in sets.items() for name in members]
    lengths = {arrays[name].size // _width(name, arrays) for name in names}
    if len(sets) > 1 and len(lengths) == 1 and len(set(leaves)) == len(leaves):
        return {_TOP: names}
    return {
        members[0] if len(members) == 1 else parent or _TOP: members
        for parent, members in sets.items()
    }


def _one_per_channel(arrays: Variables, members: list[str], prefix: str) -> Tracks:
    channels = {}
    for name in members:
        values = as_numbers(arrays[name], name)
        own = (n for n in (f"{_parent(name)}.{key}" for key in ("name", "label")) if n in arrays)
        given = next(own, None) if _INDEX.search(_parent(name)) else None
        is_own = given and sum(_parent(other) == _parent(name) for other in members) == 1
        label = "".join(texts(arrays[str(given)])) if is_own else name.removeprefix(prefix)
        channels[name] = label, values if values.shape[1] == _width(name, arrays) else values.T
    lengths = {len(values): name for name, (_, values) in channels.items()}
    if len(lengths) > 1:
        found = listed([f"{name} has {length}" for length, name in lengths.items()], 4)
        raise InputError(
            f"the arrays differ in their numbers of frames ({found}); use NaN for a gap"
        )
    turns = [channel for channel in channels.values() if are_quaternions(channel[1])]
    markers = [channel for channel in channels.values() if not are_quaternions(channel[1])]
    positions = np.empty((next(iter(lengths)), len(markers), 3))
    for i, (_, values) in enumerate(markers):
        positions[:, i] = values[:, :3]
    return Tracks([label for label, _ in markers], positions, unordered=turns)


def _beside(arrays: Variables, name: str, has_rivals: bool) -> dict[str, Variables]:
    """Role -> the arrays that could play it for this one, the nearest in the file's tree first."""
    homes = [name]
    while homes[-1]:
        homes.append(_parent(homes[-1]))
    near = sorted((n for n in arrays if _parent(n) in homes), key=lambda n: homes.index(_parent(n)))
    near += [] if has_rivals else list(arrays)
    return {
        role: {
            other: arrays[other].ravel()
            for other in near
            if arrays[other].size
            and pattern.fullmatch(_leaf(other))
            and arrays[other].dtype.kind in ("fiu" if role in ("times", "rate") else "US")
        }
        for role, pattern in _ROLES.items()
    }


def _of_length(found: Variables, count: int, optional: Iterable[str] = ()) -> Array | None:
    """The first array with so many entries. One that is plainly meant must have them."""
    fitting = next((values for values in found.values() if len(values) == count), None)
    for name, values in found.items() if fitting is None else ():
        if name not in optional:
            raise InputError(f"{name} has {len(values)} entries, but {count} are needed")
    return fitting


def _add_labels(tracks: Tracks, found: Mapping[str, Variables]) -> None:
    subjects = list(dict.fromkeys(split_label(label)[0] for label in tracks.labels))
    count = len(tracks.labels) // max(len(subjects), 1)
    lone = [name for name, values in found["labels"].items() if len(values) == 1]
    given = _of_length(found["labels"], count, lone)
    names = [split_label(x)[1] for x in tracks.labels[:count]] if given is None else texts(given)
    if len(subjects) > 1:
        named = _of_length(found["subjects"], len(subjects), found["subjects"])
        subjects = subjects if named is None else texts(named)
        names = [f"{subject}:{name}" for subject in subjects for name in names]
    tracks.labels = names


def _add_clock_and_unit(tracks: Tracks, found: Mapping[str, Variables]) -> None:
    if (times := _of_length(found["times"], len(tracks.positions))) is not None:
        tracks.times = times.astype(float)
    tracks.rate = next((float(values[0]) for values in found["rate"].values()), None)
    tracks.units = next((texts(values)[0] for values in found["units"].values()), None)
