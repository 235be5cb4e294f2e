"""People's limbs, cut into clips and filmed as in Leonardos et al., section VII-B."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import synthetic
from experiments.datasets.cmu import skeleton_of
from kinefit.arrays import Array
from kinefit.errors import unknown
from kinefit.estimate import Estimate
from kinefit.formats.asf import CMU_UNIT, read_amc
from kinefit.formats.bvh import read_bvh
from synthetic.cameras import Footage, film, orbit

_SIDES = {"l": "Left", "r": "Right"}
# Each joint's name in CMU's ASF files, and in their conversions to BVH.
_JOINTS = {
    "hip": ("hipjoint", "UpLeg"),
    "knee": ("femur", "Leg"),
    "ankle": ("tibia", "Foot"),
    "shoulder": ("clavicle", "Arm"),
    "elbow": ("humerus", "ForeArm"),
    "wrist": ("wrist", "Hand"),
}
_LIMBS = (("hip", "knee"), ("knee", "ankle"), ("shoulder", "elbow"), ("elbow", "wrist"))
LINKS = [(f"{a}_{side}", f"{b}_{side}") for side in _SIDES for a, b in _LIMBS]


class Motion(NamedTuple):
    """Limb joints, each (frames, 3) in a world whose `up` axis is vertical."""

    times: Array
    joints: dict[str, Array]
    up: str

    def select(self, frames: slice) -> "Motion":
        return Motion(self.times[frames], {n: p[frames] for n, p in self.joints.items()}, self.up)


def read_motion(path: Path) -> Motion:
    """A CMU trial. The first frame of a BVH conversion is an added T-pose, and is dropped."""
    is_bvh = path.suffix.lower() == ".bvh"
    played = read_bvh(path, unit=CMU_UNIT) if is_bvh else read_amc(skeleton_of(path), path)
    joints = {}
    for side, word in _SIDES.items():
        for joint, (asf, bvh) in _JOINTS.items():
            name = word + bvh if is_bvh else f"{side}{asf}_end"
            if name not in played.joints:
                raise unknown(f"joint in {path}:", name, played.joints)
            joints[f"{joint}_{side}"] = played.joints[name]
    return Motion(played.times, joints, "y").select(slice(int(is_bvh), None))


def simulate_motion(frames: int, seed: int) -> Motion:
    """A simulated person at CMU's 120 Hz."""
    truth = synthetic.human(frames / 120, 120.0, seed=seed, hinges=True).truth
    return Motion(truth.times, {name: truth.joints[name] for link in LINKS for name in link}, "z")


def clips(motion: Motion, frames: int, most: int) -> Iterator[Motion]:
    """Up to `most` stretches spread over a trial, with no overlap. A short trial is one clip."""
    count = min(most, max(1, len(motion.times) // frames))
    for start in np.linspace(0, max(0, len(motion.times) - frames), count).astype(int):
        yield motion.select(slice(start, start + frames))


def shoot(clip: Motion, rng: np.random.Generator, speed: float = 0.0, **noises: Any) -> Footage:
    """Film from a random side, 5 m from the clip's centre, circling at `speed` rad/s."""
    centre = np.mean(list(clip.joints.values()), axis=(0, 1))
    path = orbit(clip.times, centre, azimuth=rng.uniform(0, 2 * np.pi), speed=speed, up=clip.up)
    return film(clip.times, clip.joints, LINKS, path, seed=rng, **noises)


def errors(estimate: Estimate, footage: Footage) -> Array:
    """(links, frames, 3) the error of each lifted joint."""
    true = footage.truth.joints
    return np.array([estimate.joints[k.child] - true[k.child] for k in footage.rig.links])


def spoil(shot: Footage, rng: np.random.Generator, missing: float, length_error: float) -> Footage:
    """Drop a share of the detections at random, and lengthen the rig's links by a share."""
    points = {
        name: np.where(rng.random((len(pixels), 1)) < missing, np.nan, pixels)
        for name, pixels in shot.recording.image_points.items()
    }
    links = [link._replace(length=link.length * (1 + length_error)) for link in shot.rig.links]
    recording = shot.recording.replace(image_points=points)
    return Footage(recording, shot.rig.replace(links=links), shot.truth)
