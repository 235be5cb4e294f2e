"""The chain of Leonardos et al., section VII-A: two links of 1 m on a root at (0, 0, 5)."""

import logging
from collections.abc import Collection
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from estimators.interface import Estimator
from estimators.monocular.scene import intersect, unit
from estimators.riemannian import PublishedEKF, RiemannianEKF
from kinefit.arrays import Array
from synthetic.cameras import HD, Footage, film, swinging_chain

JOINTS = ("joint2", "joint3")
METHODS = {"published": "leonardos", "default": "riemannian"}
ACCURATE = 0.05  # metres
NOTE = (
    "The paper does not give its chain's pose or speed. Unless a tilt is stated, each link starts "
    "in a uniform direction. It moves at 0.01 rad a step along each axis. No run is left out."
)
_RATE = 30.0
_SPEED = 0.01 * _RATE
_PROCESS = (1e-6 * _RATE**3) ** 0.5  # the paper's variance per step, as rad/s after a second


class Noise(NamedTuple):
    """The paper's variances: of the root in m^2, and of the image in squared focal lengths."""

    root: float = 1e-6
    image: float = 1e-8


@cache
def _sphere() -> Any:
    """Importing geomstats is slow, and sets the root logger to print everything; undo that."""
    root = logging.getLogger()
    level, handlers = root.level, list(root.handlers)
    from geomstats.geometry.hypersphere import Hypersphere

    root.setLevel(level)
    root.handlers = handlers
    return Hypersphere(2)


def film_chain(
    rng: np.random.Generator,
    steps: int,
    initial_deg: float,
    noise: Noise,
    tilt_deg: float | None = None,
) -> Footage:
    """One run. Each link's first guess is off by a Gaussian angle, in a uniform direction.

    With a tilt, the links point along the image's x and y, each turned so far from the camera.
    """
    sphere, angle = _sphere(), np.radians(initial_deg)
    directions = sphere.projection(rng.standard_normal((2, 3)))
    if tilt_deg is not None:
        tilt = np.radians(tilt_deg)
        directions = np.column_stack([np.cos(tilt) * np.eye(2), np.full(2, np.sin(tilt))])
    velocities, aside = (sphere.to_tangent(v, directions) for v in rng.standard_normal((2, 2, 3)))
    guess = sphere.metric.exp(rng.normal(0, angle, (2, 1)) * unit(aside), directions)
    times = np.arange(steps) / _RATE
    joints = swinging_chain(times, directions, _SPEED * velocities, noise=_PROCESS, seed=rng)
    footage = film(
        times,
        joints,
        [("joint1", "joint2"), JOINTS],
        pixel_noise=HD.fx * noise.image**0.5,
        root_noise=noise.root**0.5,
        seed=rng,
    )
    initial = dict(zip(JOINTS, joints["joint1"][0] + np.cumsum(guess, axis=0), strict=True))
    return footage._replace(rig=footage.rig.replace(initial=initial, initial_noise=angle / 2**0.5))


def lift_chain(footage: Footage, only: Collection[str] = tuple(METHODS)) -> dict[str, Array]:
    """Method -> (steps, 2, 3). The published filter is given the true process noise."""
    methods: dict[str, Estimator] = {
        "published": PublishedEKF(footage.rig, process_noise=_PROCESS, initial_speed=_SPEED),
        "default": RiemannianEKF(footage.rig, posture=False),
    }
    found = {name: methods[name].estimate(footage.recording).joints for name in only}
    return {name: np.stack([own[j] for j in JOINTS], axis=1) for name, own in found.items()}


def true_joints(footage: Footage) -> Array:
    """(steps, 2, 3)."""
    return np.stack([footage.truth.joints[name] for name in JOINTS], axis=1)


def solutions(footage: Footage) -> Array:
    """(4, steps, 2, 3) the poses that have exactly the true image: the truth and its mirrors."""
    rays = unit(true_joints(footage))
    return np.array(
        [
            np.stack([second, third], axis=1)
            for second in intersect(rays[:, 0], footage.truth.joints["joint1"], 1.0)
            for third in intersect(rays[:, 1], second, 1.0)
        ]
    )
