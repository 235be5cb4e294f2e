"""Todorov's filter on one camera's image points: the rig as a model with image sensors."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from estimators.gauss_newton import GaussNewtonEKF
from estimators.monocular.lifter import Lifted, Lifter
from estimators.monocular.scene import Scene
from kinefit.model import Model
from kinefit.parts import Body, Joint, Sensor
from kinefit.recording import Recording

_LEAST_ROOT_NOISE = 1e-4  # metres


@dataclass
class MonocularGaussNewton(Lifter):
    """The causal Gauss-Newton filter, with a ball joint for each link. Like the published
    Riemannian filter, it stays with whichever depth it first settles on.

    Attributes:
        rig: the camera and the links, as from `kinefit.rig.load_rig`.
        dynamics: "random_walk" or "minimum_jerk", as in `GaussNewtonEKF`.
        process_noise: the `motion` of each ball joint, in radians after one second.
    """

    _: KW_ONLY
    dynamics: str = "random_walk"
    process_noise: float = 0.3

    def _lift(self, scene: Scene) -> tuple[Scene, Lifted]:
        self._require_positive("process_noise")
        # The parts of a model share one namespace, so joints go by number.
        tags = {name: f"j{i}" for i, name in enumerate(scene.rig.joints)}
        estimator = GaussNewtonEKF.published(
            self._model(scene, tags), calibrate=False, dynamics=self.dynamics
        )
        found = estimator.estimate(_measurements(scene, tags))
        joints = {name: scene.from_camera(found.joints[tag]) for name, tag in tags.items()}
        return scene, Lifted(joints, {n: found.joints_std[tag] ** 2 for n, tag in tags.items()})

    def _model(self, scene: Scene, tags: dict[str, str]) -> Model:
        """In the camera's frame, at rest in the first pose."""
        joints, sensors = [], []
        noise = max(scene.rig.root_noise or 0.0, _LEAST_ROOT_NOISE)
        for name, root in scene.roots.items():
            joints.append(Joint(tags[name], "T", value=scene.rotation[0] @ root.position[0]))
            sensors.append(Sensor(tags[name], "position", tags[name], noise=noise))
        directions, lens = scene.first_directions(), tuple(scene.rig.camera)
        for parent, child, length in scene.links:
            tag, std = tags[child], scene.rig.initial_noise / length
            offset = length * scene.rotation[0] @ directions[child]
            joints += [
                Joint(f"{tag}_ball", "R", tags[parent], std=std, motion=self.process_noise),
                Joint(tag, "T", f"{tag}_ball", "known", value=offset),
            ]
            sensors.append(Sensor(tag, "image", tag, noise=scene.pixel_noise, value=lens))
        return Model(joints, sensors, [Body(tag, tag, tag) for tag in tags.values()], name="rig")


def _measurements(scene: Scene, tags: dict[str, str]) -> Recording:
    roots = [
        np.where(root.given[:, None], scene.to_camera(root.position), np.nan)
        for root in scene.roots.values()
    ]
    pixels = {tags[name]: scene.pixels(name) for name in scene.seen}
    labels = [tags[name] for name in scene.roots]
    return Recording(scene.times, np.stack(roots, axis=1), labels, image_points=pixels)
