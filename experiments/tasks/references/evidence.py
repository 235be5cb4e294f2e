"""What a reference shows of skin, and of where its joints lie among the markers."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.gauss_newton.skin.displacement import rigid_motion
from estimators.gauss_newton.skin.linkage import Linkage
from estimators.horn.alignment import fit_rigid
from experiments.datasets.interface import Trial
from kinefit.arrays import Array

_FRAMES = 150  # at most, of a trial
_MODES = 4  # patterns of a joint's motion; later ones are below the cameras' noise


class Evidence(NamedTuple):
    """What one trial shows, in the axes of its middle pose."""

    lab: str
    body: Linkage  # with the true centres
    swings: Array  # (frames, joints, 3)
    gaps: Array  # (joints, modes, 3) in each pattern of a joint's motion, at the true centre
    levers: Array  # (joints, modes, 3, 3) how a shift of the centre changes those
    shafts: dict[int, Array]  # segment -> the direction of its bone
    displacements: dict[int, Array]  # segment -> (frames, markers, 3) from the bone
    times: Array  # (frames,)


def evidence(trial: Trial) -> Evidence:
    """From the frames that show everything. Subjects whose names differ by a number share a lab."""
    truth = trial.truth
    assert truth is not None
    names = [segment.name for segment in truth.segments]
    tracks = [trial.recording.select(labels=own.markers).positions for own in truth.segments]
    joined = [segment for segment in truth.segments if segment.parent]
    centres = np.stack([truth.joints[str(segment.joint)] for segment in joined], axis=1)
    frames = np.flatnonzero(np.isfinite(np.hstack([*tracks, centres])).all(axis=(1, 2)))
    frames = frames[:: 1 + len(frames) // _FRAMES]
    clusters = [fit_rigid(track[frames])[1] for track in tracks]
    turns = [Rotation.from_matrix(cluster.matrix) for cluster in clusters]
    sides = np.array([[names.index(str(own.parent)), names.index(own.name)] for own in joined])
    relative = [turns[a].inv() * turns[b] for a, b in sides]
    swings = np.stack([(own * own.mean().inv()).as_rotvec() for own in relative], axis=1)
    middle = int((swings**2).sum(axis=(1, 2)).argmin())
    owner = np.repeat(np.arange(len(names)), [track.shape[1] for track in tracks])
    body = Linkage(np.hstack(tracks)[frames[middle]], owner, centres[frames[middle]], sides)
    gaps, levers = [], []
    for joint, (a, b) in enumerate(sides):
        swings[:, joint] = turns[a][middle].apply(swings[:, joint])
        on_child = clusters[b].undo(centres[frames, joint, None]).mean(axis=0)
        gap = clusters[a].undo(clusters[b].apply(on_child))[:, 0]
        entries = relative[joint].as_matrix().reshape(-1, 9)
        modes = np.linalg.svd(entries - entries.mean(axis=0), full_matrices=False)[0]
        modes = modes[:, :_MODES].T / len(frames) ** 0.5
        gaps.append(modes @ gap)
        levers.append((modes @ entries).reshape(-1, 3, 3) @ clusters[b].matrix[middle].T)
    shafts = {
        names.index(name): own[frames[middle]] for name, own in truth.diagnostics["shafts"].items()
    }
    displacements = {}
    for name, (rotations, origins) in truth.diagnostics.get("bones", {}).items():
        local = (tracks[names.index(name)] - origins[:, None])[frames] @ rotations[frames]
        displacements[names.index(name)] = (local - local.mean(axis=0)) @ rotations[
            frames[middle]
        ].T
    shafts = {segment: own / np.linalg.norm(own) for segment, own in shafts.items()}
    patterns, times = (np.array(gaps), np.array(levers)), trial.recording.times[frames]
    lab = (trial.subject or trial.name).rstrip("0123456789")
    return Evidence(lab, body, swings, *patterns, shafts, displacements, times)


def shift_and_turn(own: Evidence, segment: int) -> tuple[Array, Array]:
    """A cluster's (frames, 6) motion on its bone, and the (frames, 3 markers) that is left."""
    moved = own.displacements[segment].reshape(len(own.swings), -1)
    rigid = rigid_motion(own.body.markers[own.body.owner == segment]).reshape(-1, 6)
    whole = moved @ np.linalg.pinv(rigid).T
    return whole, moved - whole @ rigid.T
