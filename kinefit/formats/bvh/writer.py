"""An estimate's animated skeleton as a BVH file."""

import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.estimate import Estimate
from kinefit.formats.common.atomic import atomic_path
from kinefit.formats.common.files import FilePath
from kinefit.model import Segment
from kinefit.recording import Recording

_RIGID = 2e-5  # metres; a joint that strays less in its parent's frame is a fixed offset
_TURNS = "Zrotation Xrotation Yrotation"
_TO_Y_UP = {  # the shortest turn, as a rotation vector in degrees
    "+y": (0, 0, 0),
    "-y": (180, 0, 0),
    "+z": (-90, 0, 0),
    "-z": (90, 0, 0),
    "+x": (0, 0, 90),
    "-x": (0, 0, -90),
}


class _Track(NamedTuple):
    """A frame's motion in the world."""

    origin: Array
    rotation: Rotation

    def local(self, points: Array) -> Array:
        return self.rotation.apply(points - self.origin, inverse=True)


def write_bvh(estimate: Estimate, path: FilePath, *, up: str | None = None) -> None:
    """Write one BVH joint per segment, at its joint centre, in metres.

    The format has one root, even steps and no gaps. So several trees hang from a still root
    named "world", uneven times are resampled, and missing poses are interpolated. A joint that
    moves in its parent's frame has position channels, and a zero offset.

    Args:
        up: the estimate's vertical, such as "+z". It is turned onto +y, and the rest pose is the
            frame in which the body stands tallest. With None the estimate's axes are kept.
    """
    if up is not None and up not in _TO_Y_UP:
        raise unknown("vertical", up, _TO_Y_UP)
    segments = [
        s for s in estimate.segments if np.isfinite(estimate.poses.get(s.name, np.nan)).any()
    ]
    if not segments:
        raise InputError(f"{path}: BVH needs segments with poses; {estimate.method} gave none")
    stamps, times = _clocks(np.asarray(estimate.times, dtype=float))
    estimate = estimate.replace(times=stamps)
    world = _Track(np.zeros((len(times), 3)), Rotation.identity(len(times)))
    tracks: dict[str | None, _Track] = {None: world}
    tracks.update((segment.name, _track(estimate, segment, times)) for segment in segments)
    ends = {segment.name: _far_end(estimate, segment) for segment in segments}
    if up is not None:
        _stand_up(tracks, ends, Rotation.from_rotvec(_TO_Y_UP[up], degrees=True))
    children: dict[str | None, list[Segment]] = {}
    for segment in segments:
        parent = segment.parent if segment.parent in tracks else None
        children.setdefault(parent, []).append(segment)
    roots = children[None]
    if len(roots) > 1:
        name = _unused("world", {segment.name for segment in segments})
        tracks[name], children[name], roots = world, roots, [Segment(name, None, ())]
    lines, columns = _hierarchy(ends, roots[0], children, tracks)
    step = times[1] - times[0] if len(times) > 1 else 1.0
    lines += ["MOTION", f"Frames: {len(times)}", f"Frame Time: {step:.10f}", ""]
    with atomic_path(path) as temporary, open(temporary, "w", encoding="utf-8") as file:
        file.write("\n".join(lines))
        np.savetxt(file, np.hstack(columns), fmt="%.6f")


def _stand_up(tracks: dict[str | None, _Track], ends: dict[str, Array], turn: Rotation) -> None:
    """Turn the world, and give every segment the world's axes in the tallest frame."""
    tips = [tracks[name].origin + tracks[name].rotation.apply(end) for name, end in ends.items()]
    points = np.array([*tips, *(tracks[name].origin for name in ends)])
    rest = int((points @ turn.as_matrix()[1]).std(axis=0).argmax())
    for name in ends:
        origin, rotation = turn.apply(tracks[name].origin), turn * tracks[name].rotation
        tracks[name] = _Track(origin, rotation * rotation[rest].inv())
        ends[name] = rotation[rest].apply(ends[name])


def _hierarchy(
    ends: dict[str, Array],
    root: Segment,
    children: dict[str | None, list[Segment]],
    tracks: dict[str | None, _Track],
) -> tuple[list[str], list[Array]]:
    """The lines of the header, and each joint's columns of the motion."""
    lines, columns, names = ["HIERARCHY"], [], set[str]()
    for depth, segment, parent in _depth_first(root, children):
        tab = "\t" * depth
        if segment is None:
            lines.append(f"{tab}}}")
            continue
        name = _unused(re.sub(r"[\s{}]+", "_", segment.name) or "_", names)
        names.add(name)
        offset, values = _relative(tracks[segment.name], tracks[parent], is_root=not depth)
        moves = "6 Xposition Yposition Zposition" if values.shape[1] == 6 else "3"
        lines += [f"{tab}{'JOINT' if depth else 'ROOT'} {name}", f"{tab}{{"]
        lines += [f"{tab}\t{_offset(offset)}", f"{tab}\tCHANNELS {moves} {_TURNS}"]
        if segment.name not in children:
            end = _offset(ends[segment.name])
            lines += [f"{tab}\t{line}" for line in ("End Site", "{", f"\t{end}", "}")]
        columns.append(values)
    return lines, columns


def _depth_first(
    root: Segment, children: dict[str | None, list[Segment]]
) -> Iterator[tuple[int, Segment | None, str | None]]:
    """(depth, segment, parent) on entering each segment, and no segment on leaving it."""
    stack: list[tuple[int, Segment | None, str | None]] = [(0, root, None)]
    while stack:
        depth, segment, _ = entry = stack.pop()
        yield entry
        if segment is not None:
            stack.append((depth, None, None))
            stack += [(depth + 1, c, segment.name) for c in children.get(segment.name, [])[::-1]]


def _clocks(times: Array) -> tuple[Array, Array]:
    """The estimate's times, freed of rounding if they are nearly even, and the file's."""
    even = np.linspace(times[0], times[-1], len(times))
    step = 1 / Recording(times).rate
    if len(times) < 3 or np.abs(even - times).max() < 0.25 * step:
        return even, even
    return times, times[0] + step * np.arange(round((times[-1] - times[0]) / step) + 1)


def _track(estimate: Estimate, segment: Segment, times: Array) -> _Track:
    """A segment's joint centre and rotation at `times`, with gaps bridged."""
    pose = np.array(estimate.poses[segment.name])
    if segment.joint in estimate.joints:
        centre = estimate.joints[str(segment.joint)]
        pose[:, :3] = centre if np.isfinite(centre + pose[:, :3]).any() else pose[:, :3]
    seen = np.isfinite(pose).all(axis=1)
    pose, known = pose[seen], estimate.times[seen]
    origin = np.column_stack([np.interp(times, known, pose[:, axis]) for axis in range(3)])
    rotation = Rotation.from_quat(pose[:, 3:], scalar_first=True)
    if len(known) == 1:
        return _Track(origin, rotation[np.zeros(len(times), dtype=int)])
    return _Track(origin, Slerp(known, rotation)(np.clip(times, known[0], known[-1])))


def _relative(track: _Track, parent: _Track, is_root: bool) -> tuple[Array, Array]:
    """A joint's offset, and its channels' values."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Gimbal lock")  # the angles still give the rotation
        turns = np.unwrap((parent.rotation.inv() * track.rotation).as_euler("ZXY"), axis=0)
    position = parent.local(track.origin)
    if is_root or np.ptp(position, axis=0).max() > _RIGID:
        return np.zeros(3), np.hstack([position, np.degrees(turns)])
    return position.mean(axis=0), np.degrees(turns)


def _far_end(estimate: Estimate, segment: Segment) -> Array:
    """Where a last segment ends, in its own frame: at its named end, or amid its markers."""
    markers = estimate.predicted.channels("position") if estimate.predicted else {}
    points = [markers[label] for label in segment.markers if label in markers]
    if f"{segment.name}_end" in estimate.joints:
        points = [estimate.joints[f"{segment.name}_end"]]
    if not points:
        return np.zeros(3)
    local = _track(estimate, segment, estimate.times).local(np.mean(points, axis=0))
    seen = np.isfinite(local).all(axis=1)
    return local[seen].mean(axis=0) if seen.any() else np.zeros(3)


def _offset(vector: Array) -> str:
    return "OFFSET " + " ".join(f"{value:.6f}" for value in vector)


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name
