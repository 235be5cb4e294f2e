"""The sensors' world: which way is up in it, and how each sensor's heading drifts."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from estimators.sources.worn.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.batched import as_rotations
from kinefit.kinematics.vertical import nearest_direction
from kinefit.recording import Recording

_STRETCH = 4.0  # seconds: several strides, over which a joint's rotation averages out


def turned(recording: Recording, turns: Mapping[str, Rotation]) -> Recording:
    """The recording with each of these sensors' worlds turned, by one turn or by one a frame."""
    orientations = dict(recording.orientations)
    for label in turns.keys() & orientations.keys():
        own, turn = orientations[label].copy(), turns[label]
        if (seen := np.isfinite(own[:, 0])).any():
            turn = turn if turn.single else turn[np.flatnonzero(seen)]
            own[seen] = (turn * as_rotations(own[seen])).as_quat(scalar_first=True)
        orientations[label] = own
    return recording.replace(orientations=orientations)


def felt_vertical(recordings: Sequence[Recording]) -> str | None:
    """The way that the accelerometers' mean reading points, if there are any."""
    forces = [
        as_rotations(own[seen]).apply(recording.accelerometers[label][seen]).mean(axis=0)
        for recording in recordings
        for label, own in recording.orientations.items()
        if label in recording.accelerometers
        if (seen := np.isfinite(own[:, 0] + recording.accelerometers[label][:, 0])).any()
    ]
    # Readings in another frame than the orientation's, or with no gravity, agree on no direction.
    mean = np.mean(forces, axis=0) if forces else np.zeros(3)
    return nearest_direction(mean) if np.abs(mean).max() > 0.9 * 9.81 else None


def moved_vertical(moves: Mapping[str, Rotation], knees: Sequence[tuple[str, str]]) -> str:
    """The world's axis that the motion allows for the vertical: z, unless that is ruled out.

    A knee bends about a level axis, and a body that turns as it walks stays upright. Neither tells
    up from down.

    Args:
        moves: sensor -> its turn from the standing pose in each frame, about the world's axes.
        knees: the sensors on each thigh and its shank, as far as they are known.
    """
    # For each axis, by how many radians RMS the steadiest sensor tips it.
    cosines = [np.einsum("fii->fi", own.as_matrix()).mean(axis=0) for own in moves.values()]
    tipped = np.sqrt(np.maximum(2 - 2 * np.max(cosines, axis=0), 0.0))
    # Each knee's axis; or else that of all turns, as it would lie if the subject stood still.
    hinges = [_hinge_axis([moves[a].inv() * moves[b]]) for a, b in knees]
    steps = [own[:-1].inv() * own[1:] for own in moves.values() if len(own) > 1]
    across = np.min(hinges, axis=0) if knees else _hinge_axis(steps, least=0.0)
    best = int(np.argmin(np.where(across > 0.5, np.inf, tipped + across)))

    def is_steadier(axis: int, other: int) -> bool:
        return bool(tipped[other] > 3 * tipped[axis] + TUNING.sure_swing)

    if is_steadier(best, 2) or (knees and across[2] > 0.5 and not is_steadier(2, best)):
        return "+" + "xyz"[best]
    return "+z"


def _hinge_axis(turns: Sequence[Rotation], least: float = TUNING.sure_swing) -> Array:
    """The sizes of the main axis's components; zeros if the turns about it are under `least`."""
    vectors = np.vstack([np.zeros((1, 3)), *(own.as_rotvec() for own in turns)])
    sizes, axes = np.linalg.eigh(vectors.T @ vectors / len(vectors))
    return np.abs(axes[:, 2]) * (sizes[2] > least**2)


def drifts(recording: Recording, standing: Mapping[str, Rotation], root: str) -> dict[str, Array]:
    """Sensor -> (frames,) radians by which its heading has crept from the root sensor's.

    A joint turns and comes back, so a steady trend about the vertical is the sensors' own.
    """
    times, found = recording.times, {}
    count = int(np.ptp(times) / _STRETCH)
    if count < 3 or root not in recording.orientations:
        return {}

    def heading(label: str) -> Array:
        own, angles = recording.orientations[label], np.full(len(times), np.nan)
        if (seen := np.isfinite(own[:, 0])).any():
            _, _, z, w = (as_rotations(own[seen]) * standing[label].inv()).as_quat().T
            angles[seen] = 2 * np.arctan2(z, w)
        return angles

    reference = heading(root)
    for label in standing.keys() & recording.orientations.keys() - {root}:
        apart = heading(label) - reference
        if len(frames := np.flatnonzero(np.isfinite(apart))) < count:
            continue
        apart, stretches = np.unwrap(apart[frames]), np.array_split(np.arange(len(frames)), count)
        middles, means = np.transpose(
            [(times[frames[s]].mean(), apart[s].mean()) for s in stretches]
        )
        # A new posture is one step. Drift goes one way, and no single step holds most of it.
        steps = np.diff(means) * np.sign(means[-1] - means[0])
        is_steady = steps.sum() > 0.8 * np.abs(steps).sum() and steps.max() < 0.7 * steps.sum()
        if is_steady and steps.sum() > TUNING.posture:
            trend = make_interp_spline(middles, means, k=1)(times)
            found[label] = trend - trend[0]
    return found
