"""A rig and a recording, checked against each other and laid out for the monocular methods."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.monocular.tuning import TUNING
from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.labels import match_labels, subjects
from kinefit.recording import Recording
from kinefit.rig import CAMERA, Link, Rig

_UNKNOWN_ROOT = 1.0  # square metres, in a frame where a root is not given
_FARTHEST = 1e6  # metres, or focal lengths


class Root(NamedTuple):
    """A given joint. `position` has white noise of `variance`; `smooth` errs by `error`."""

    position: Array  # (frames, 3)
    variance: Array  # (frames,)
    smooth: Array  # (frames, 3)
    error: Array  # (frames,) a variance
    given: Array  # (frames,) bool


@dataclass(frozen=True)
class Scene:
    """Points have the world's axes, and the camera's centre as their origin.

    Attributes:
        links: those to be lifted, parents first.
        rotation: (frames, 3, 3) world to camera.
        centre: (frames, 3) the camera, in the world.
        seen: joint -> (frames, 2) x / z and y / z; NaN where unseen.
        weight: joint -> (frames,) the inverse of its variance, in units of `pixel_noise`.
        labels: joint -> its name among the recording's image points.
        rejected: joint -> (frames,) bool, detections left out as outliers.
    """

    rig: Rig
    times: Array
    links: tuple[Link, ...]
    rotation: Array
    centre: Array
    roots: Mapping[str, Root]
    seen: Mapping[str, Array]
    weight: Mapping[str, Array]
    pixel_noise: float
    labels: Mapping[str, str]
    rejected: Mapping[str, Array]
    warnings: tuple[str, ...]

    @property
    def period(self) -> float:
        """The usual time between frames; a second if there is only one."""
        return float(np.median(np.diff(self.times))) if len(self.times) > 1 else 1.0

    @property
    def clock(self) -> Array:
        """The times, counted in usual frames."""
        return (self.times - self.times[0]) / self.period

    def variance(self, joint: str) -> Array:
        """(frames, 2) of `seen`."""
        noise = self.pixel_noise / np.array(self.rig.camera[:2])
        return noise**2 / np.maximum(self.weight[joint], 1e-6)[:, None]

    def pixels(self, joint: str) -> Array:
        return self.seen[joint] * self.rig.camera[:2] + self.rig.camera[2:]

    def rays(self, image: Array) -> Array:
        """(frames, 3) unit vectors through normalised image points."""
        return unit(self.from_camera(np.column_stack([image, np.ones(len(image))])))

    def from_camera(self, points: Array) -> Array:
        return np.einsum("kij,ki->kj", self.rotation, points)

    def to_camera(self, points: Array) -> Array:
        return np.einsum("kij,kj->ki", self.rotation, points)

    def initial(self, joint: str) -> Array | None:
        """Where a joint is said to be in the first frame."""
        if joint in self.roots:
            return self.roots[joint].position[0]
        return self.rig.initial[joint] @ self.rotation[0] if joint in self.rig.initial else None

    def first_directions(self) -> dict[str, Array]:
        """Each link's rough direction: as stated, or to the farther point on its first ray."""
        points = {name: root.position[0] for name, root in self.roots.items()}
        for parent, child, length in self.links:
            k = np.argmax(self.weight[child] > 0)
            ray = unit(np.append(np.nan_to_num(self.seen[child][k]), 1.0) @ self.rotation[k])
            stated = self.initial(child)
            points[child] = intersect(ray, points[parent], length)[1] if stated is None else stated
        return {child: unit(points[child] - points[parent]) for parent, child, _ in self.links}

    def below(self, joint: str) -> list[Link]:
        """All links under a joint, parents first."""
        names, links = {joint}, []
        for link in self.links:
            if link.parent in names:
                names.add(link.child)
                links.append(link)
        return links


def unit(vectors: Array) -> Array:
    """Vectors scaled to length one along the last axis; a zero one becomes z."""
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.where(length == 0, [0.0, 0.0, 1.0], vectors / np.maximum(length, 1e-300))


def intersect(rays: Array, start: Array, length: float) -> tuple[Array, Array]:
    """The nearer and the farther point of each ray at `length` from `start` (Fig. 2).

    A ray that misses the sphere gives its closest point twice, and one that starts inside gives
    the point in front of the camera twice.
    """
    along = np.sum(rays * start, axis=-1, keepdims=True)
    inside = length**2 - np.sum(start**2, axis=-1, keepdims=True) + along**2
    half = np.sqrt(np.maximum(inside, 0.0))
    return rays * np.where(along > half, along - half, along + half), rays * (along + half)


def build_scene(rig: Rig, recording: Recording, held: Mapping[str, Array] | None = None) -> Scene:
    """Take the data as it stands. In a stream, `held` is each root's last position."""
    if not isinstance(rig, Rig):
        raise InputError(f"rig must be a Rig, as from kinefit.rig.load_rig, not {rig!r}")
    try:
        return _build(rig, recording, held or {})
    except InputError as error:
        raise InputError(f"{recording.source or 'the recording'}: {error}") from None


def _build(rig: Rig, recording: Recording, held: Mapping[str, Array]) -> Scene:
    rotation, centre = _camera(recording)
    labels = match_labels(rig.joints, recording.image_points)
    images = {name: _image(rig, recording, label) for name, label in labels.items()}
    markers = match_labels(rig.joints, recording.labels)
    given = {name: recording.channels("position")[label] for name, label in markers.items()}
    # A joint that is both seen and given is lifted only if it is seldom given.
    often = held or [name for name, points in given.items() if np.isfinite(points).mean() >= 0.5]
    given = {n: p for n, p in given.items() if n in rig.roots or n not in labels or n in often}
    for name, depth in rig.depths.items():
        if name not in images:
            raise _absent(name, recording)
        given[name] = depth * np.column_stack([images[name][0], np.ones(recording.frames)])
    given |= {name: np.tile(point, (recording.frames, 1)) for name, point in rig.fixed.items()}
    links = tuple(link for link in rig.links if link.child not in given)
    if not links:
        raise InputError("no link of the rig ends at an image point; add NAME_u and NAME_v")
    for link in links:
        if link.child not in images:
            raise _absent(link.child, recording)
    for name in rig.roots:
        if name not in given:
            raise InputError(
                f"the root {name!r} has no position. Give the columns {name}_x, {name}_y and "
                f"{name}_z, or list it in the rig under `fixed` or `depths`"
            )
    roots = {}
    for name in (name for name in rig.joints if name in given):
        points = given[name] @ rotation[0] + centre[0] - centre if name in rig.fixed else None
        points = np.einsum("kij,ki->kj", rotation, given[name]) if points is None else points
        roots[name] = _root(name, points, (rig.root_noise or 0.0) ** 2, held.get(name))
    noise = 1.0 if rig.pixel_noise is None else max(rig.pixel_noise, TUNING.least_noise)
    notes = [f"{name} is taken to stay at a depth of {z:g} m" for name, z in rig.depths.items()]
    seen, weight = ({k.child: images[k.child][i] for k in links} for i in range(2))
    geometry = (rig, recording.times, links, rotation, centre, roots)
    scene = Scene(*geometry, seen, weight, noise, labels, {}, tuple(notes))
    _check_in_view(scene)
    return scene


def _absent(name: str, recording: Recording) -> InputError:
    if len(several := subjects(recording.image_points)) > 1:
        return InputError(f"it holds the keypoints of {', '.join(several)}; pick one by --subject")
    return unknown("keypoint", name, recording.image_points)


def _camera(recording: Recording) -> tuple[Array, Array]:
    """World-to-camera rotations and the camera's centre; those of a still one if not given."""
    frames = recording.frames
    if CAMERA not in recording.orientations:
        return np.tile(np.eye(3), (frames, 1, 1)), np.zeros((frames, 3))
    turns = recording.orientations[CAMERA]
    centre = recording.channels("position").get(CAMERA, np.zeros((frames, 3)))
    known = np.isfinite(turns).all(axis=1) & (np.abs(centre) < 10 * _FARTHEST).all(axis=1)
    if not known.all():
        time = recording.times[np.argmin(known)]
        raise InputError(f"the camera's pose is missing at {time:g} s; give it in all or no frames")
    rotation = Rotation.from_quat(np.array(turns), scalar_first=True).inv().as_matrix()
    return np.ascontiguousarray(rotation), centre


def _image(rig: Rig, recording: Recording, label: str) -> tuple[Array, Array]:
    """Normalised points and their weights. A point's standard error is noise / confidence."""
    points = rig.camera.normalise(recording.image_points[label])
    confidence = recording.confidences.get(label, np.ones(recording.frames))
    confidence = np.minimum(np.nan_to_num(confidence, nan=1.0), 1.0)
    seen = (np.abs(points) < _FARTHEST).all(axis=1) & (confidence >= TUNING.least_confidence)
    return np.where(seen[:, None], points, np.nan), np.where(seen, confidence, 0.0) ** 2


def _root(name: str, points: Array, noise: float, held: Array | None) -> Root:
    """Hold a root at its last position through gaps."""
    given = np.abs(points).max(axis=1) < _FARTHEST
    if held is None and not given.any():
        raise InputError(f"the root {name!r} has no position in any frame")
    table = np.vstack([points[np.argmax(given)] if held is None else held, points])
    points = table[np.maximum.accumulate(given * np.arange(1, len(table)))]
    variance = np.where(given, noise, _UNKNOWN_ROOT)
    return Root(points, variance, points, variance, given)


def _check_in_view(scene: Scene) -> None:
    """Refuse a joint that is seen although its links cannot reach the front of the camera."""
    reach = {
        n: np.where(r.given, scene.to_camera(r.position)[:, 2], np.inf)
        for n, r in scene.roots.items()
    }
    for parent, child, length in scene.links:
        reach[child] = reach[parent] + length
        behind = (reach[child] <= 0) & (scene.weight[child] > 0)
        if behind.any():
            raise InputError(
                f"{child!r} is seen at {scene.times[np.argmax(behind)]:g} s, but its root puts it "
                "behind the camera. Give positions in the camera's frame, with z forward"
            )
