"""The interface of a method for one camera, and the estimate that each of them gives."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from estimators.interface import Estimator
from estimators.monocular.observability import observability, observable
from estimators.monocular.scene import Scene, build_scene
from estimators.monocular.tuning import TUNING
from kinefit.arrays import Array
from kinefit.compiled import single_thread
from kinefit.errors import InputError
from kinefit.estimate import Bone, Estimate
from kinefit.model import Segment
from kinefit.recording import Recording
from kinefit.rig import Rig


@dataclass
class Lifted:
    """What a method found, by joint.

    Attributes:
        joints: (frames, 3) in the scene's axes.
        variance: (frames, 3) along the camera's axes.
        mirror: (frames,) the probability that the joint is on a distinct, other solution.
    """

    joints: dict[str, Array] = field(default_factory=dict)
    variance: dict[str, Array] = field(default_factory=dict)
    mirror: dict[str, Array] = field(default_factory=dict)
    diagnostics: dict[str, Any] = field(default_factory=dict)


@dataclass
class Lifter(Estimator):
    """Finds a rig's joints, in the camera's frame, from their image points."""

    rig: Rig

    @property
    def needs(self) -> tuple[str, ...]:
        return ("image",)

    def estimate(self, recording: Recording) -> Estimate:
        """The joints of one recording."""
        self.require(recording)
        with single_thread():
            scene, lifted = self._lift(build_scene(self.rig, recording))
        estimate = describe(type(self).__name__, scene, lifted)
        notes = (*scene.warnings, *_warnings(scene, lifted, estimate))
        return self.finish(estimate.replace(warnings=notes), recording)

    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in super().settings().items() if name != "rig"}

    @abstractmethod
    def _lift(self, scene: Scene) -> tuple[Scene, Lifted]:
        """The scene as the method saw it, and every joint of it, roots included."""

    def _require_positive(self, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None and not 0 < getattr(self, name) < np.inf:
                raise InputError(f"{name} must be above zero, not {getattr(self, name)}")


def describe(method: str, scene: Scene, lifted: Lifted) -> Estimate:
    """The estimate of a lifted scene. Each link is a segment that bears its far end's name."""
    found = lifted.joints
    joints = {name: scene.to_camera(found[name]) for name in scene.rig.joints}
    for name, points in joints.items():
        if not np.isfinite(points).all():
            raise InputError(
                f"{method} diverged at {name!r}; check the rig's lengths, camera and units"
            )
    pixels = {name: scene.rig.camera.project(joints[name]) for name in scene.seen}
    squares = {n: np.sum((p - scene.pixels(n)) ** 2, axis=1) for n, p in pixels.items()}
    noise = {
        n: np.where(w > 0, scene.variance(n)[:, 0], np.inf) ** 0.5 for n, w in scene.weight.items()
    }
    ends = {child: (found[parent], found[child]) for parent, child, _ in scene.links}
    diagnostics = {
        "observability": {name: observability(*pair) for name, pair in ends.items()},
        "observable": {name: observable(*pair, noise[name]) for name, pair in ends.items()},
        "pixel_noise": scene.pixel_noise,
        "reprojection_rms": {n: np.nanmean(s) ** 0.5 for n, s in squares.items() if any(s >= 0)},
    }
    if lifted.mirror:
        diagnostics["mirror_probability"] = lifted.mirror
        diagnostics["ambiguous"] = {n: p >= TUNING.ambiguous for n, p in lifted.mirror.items()}
    return Estimate(
        method,
        scene.times,
        segments=tuple(Segment(c, p if p in ends else None, (), p) for p, c, _ in scene.links),
        joints=joints,
        joints_std={name: np.sqrt(np.maximum(v, 0.0)) for name, v in lifted.variance.items()},
        bones=tuple(Bone(child, parent, child, length) for parent, child, length in scene.links),
        predicted=Recording(scene.times, image_points=_labelled(scene, pixels)),
        rejected=_labelled(scene, scene.rejected),
        diagnostics=diagnostics | lifted.diagnostics,
    )


def _labelled(scene: Scene, values: Mapping[str, Array]) -> dict[str, Array]:
    return {scene.labels[name]: value for name, value in values.items()}


def _warnings(scene: Scene, lifted: Lifted, estimate: Estimate) -> Iterator[str]:
    """In plain words, what the data does not support."""
    for name, root in scene.roots.items():
        if not root.given.all():
            yield f"the root {name} has no position in {np.sum(~root.given)} frame(s)"
    for parent, child, length in scene.links:
        seen = scene.weight[child] > 0
        if seen.mean() < 0.5:
            count = f"{seen.sum()} of {len(seen)} frames"
            yield f"{child} is seen in only {count}; elsewhere it is a guess"
        if (behind := np.sum(estimate.joints[child][:, 2] <= 0)) > 0:
            yield f"{child} comes out behind the camera in {behind} frame(s)"
        start = lifted.joints[parent]
        reach = np.linalg.norm(np.cross(scene.rays(scene.seen[child]), start), axis=1)
        noise = scene.variance(child)[:, 0] * np.sum(start**2, axis=1)
        noise += scene.roots[parent].variance if parent in scene.roots else noise
        missed = reach > length + 4 * np.sqrt(noise)
        if missed.sum() > 0.02 * seen.sum():
            yield (
                f"the ray to {child} misses the sphere about {parent} in {missed.sum()} frame(s), "
                f"by {1000 * np.median(reach[missed] - length):.0f} mm; the nearest pose is used. "
                "Check that link's length, the camera and the units"
            )
    for name, error in estimate.diagnostics["reprojection_rms"].items():
        if name not in scene.rejected and error > 10 * max(scene.pixel_noise, 1.0):
            yield f"{name} is {error:.0f} px RMS from its detections, far more than their noise"
    flagged = estimate.diagnostics.get("ambiguous", {})
    shares = [f"{name} {flag.mean():.0%}" for name, flag in flagged.items() if flag.mean() >= 0.01]
    if shares:
        yield f"depth is ambiguous, with a mirror solution about as likely, in: {', '.join(shares)}"
