"""What is filmed: a model whose markers are the keypoints, and its priors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from estimators.video.posture import Mixture
from kinefit.arrays import Array
from kinefit.kinematics.animate import Animator
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.kinematics.steps import moved_states, state_differences
from kinefit.kinematics.tree import Tree, build_tree
from kinefit.model import Model
from kinefit.parts import Sensor


class Limb(NamedTuple):
    """Two links on a ball joint, with a hinge between them."""

    keypoints: tuple[str, ...]  # its three joints, from the trunk outward
    trunk: str  # the frame in which its posture is judged
    ball: str
    hinge: str


@dataclass(frozen=True)
class Subject:
    """A body, with what is expected of it. Arrays go by the model's coordinates.

    Attributes:
        mean, covariance: the prior of the model's uncertain constants.
        limits: (coordinates, 2) low and high; for a ball, of its rotation vector.
        acceleration: the variance that each velocity gains in a second.
        wandering: the variance that each coordinate gains in a second, over long times.
        size: a link's usual length in metres; for a person, their height over the template's.
        limbs: a person's left and right leg, then the arms; `postures` has one for each pair.
        spans: the places of a person's keypoints that keep their distance, in pairs.
    """

    model: Model
    mean: Array
    covariance: Array
    limits: Array
    acceleration: Array
    wandering: Array
    size: float
    limbs: tuple[Limb, ...] = ()
    postures: tuple[Mixture, ...] = ()
    spans: tuple[tuple[int, int], ...] = ()

    @cached_property
    def tree(self) -> Tree:
        """The layout of a state."""
        return build_tree(self.model)

    @cached_property
    def animator(self) -> Animator:
        return Animator(self.model)

    @cached_property
    def places(self) -> Array:
        """(limbs, 3) each limb's joints among the keypoints."""
        markers = self.model.markers
        return np.array([[markers.index(name) for name in x.keypoints] for x in self.limbs], int)

    @property
    def damping(self) -> Array:
        """(coordinates,) weights that make a radian count as much as the subject's size."""
        sliding = [
            j.kind == "T" for j in self.model.joints if j.role == "varying" for _ in j.coordinates
        ]
        return np.where(sliding, self.size**-2, 1.0)

    def columns(self, joint: str) -> Array:
        """Where a varying joint lies in a state."""
        return self.tree.column[self.model.span(joint)]

    def keypoints(self, states: Array) -> Array:
        """(..., keypoints, 3) in the world, for (..., coordinates) states."""
        points = self.animator.evaluate(states.reshape(-1, states.shape[-1]), [])[1]
        return points.reshape(*states.shape[:-1], -1, 3)

    def moved(self, states: Array, steps: Array) -> Array:
        """states (+) steps, with each ball turning in its own frame."""
        return moved_states(self.tree, states, steps)

    def resampled(self, times: Array, known: Array, states: Array) -> Array:
        """States at other times, along geodesics between the `known` ones."""
        place = np.interp(times, known, np.arange(len(known)))
        before = place.astype(int)
        after = np.minimum(before + 1, len(known) - 1)
        steps = state_differences(self.tree, states[after], states[before])
        return self.moved(states[before], (place - before)[:, None] * steps)

    def with_constants(self, constants: Array) -> Subject:
        values = self.model.parameters.value.copy()
        values[self.model.parameters.constant] = constants
        return replace(self, model=self.model.with_parameters(values))


def image_sensors(model: Model, cameras: Sequence[CalibratedCamera]) -> list[Sensor]:
    """An image sensor for each camera and marker, which reads x / z and y / z."""
    return [
        Sensor(
            f"{camera.name}/{marker.name}",
            "image",
            marker.joint,
            value=(1.0, 1.0, 0.0, 0.0),
            camera=(*camera.rotation, *camera.translation),
        )
        for camera in cameras
        for marker in model.sensors
    ]
