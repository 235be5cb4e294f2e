"""Two inner loops on their own: Horn's alignment, and the Riemannian filter."""

from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import synthetic
from estimators.horn import align
from estimators.riemannian import RiemannianEKF
from estimators.riemannian.published import PublishedEKF
from experiments.tasks.speed.timing import Section, best_time
from experiments.tasks.speed.trackers import RATE
from synthetic.cameras import film, orbit

_MARKERS = 5
_LIMBS = (("hip", "knee"), ("knee", "ankle"), ("shoulder", "elbow"), ("elbow", "wrist"))


def horn(frames: int, repeats: int, seed: int) -> Section:
    """The pose of one noisy cluster in every frame: batched, and by a loop over scipy."""
    rng = np.random.default_rng(seed)
    shape = rng.normal(0, 0.05, (_MARKERS, 3))
    turns = Rotation.from_quat(rng.standard_normal((frames, 4)))
    seen = shape @ turns.as_matrix().swapaxes(1, 2) + rng.normal(0, 0.001, (frames, _MARKERS, 3))
    source, targets = shape - shape.mean(axis=0), seen - seen.mean(axis=1, keepdims=True)
    ours, batch = best_time(partial(align, shape, seen), repeats)
    theirs, loop = best_time(
        lambda: [Rotation.align_vectors(t, source)[0] for t in targets], repeats
    )
    cases = {
        "kinefit, batched": (ours, Rotation.from_quat(batch.quaternion, scalar_first=True)),
        "scipy, a loop over align_vectors": (theirs, Rotation.concatenate(loop)),
    }
    rows = [
        {
            "case": case,
            "frames_per_s": frames / seconds,
            "angle_error_deg": np.degrees(np.sqrt(np.mean((found * turns.inv()).magnitude() ** 2))),
        }
        for case, (seconds, found) in cases.items()
    ]
    return Section(rows, {"horn_over_scipy": theirs / ours})


def monocular(frames: int, repeats: int, seed: int) -> Section:
    """A person's eight limb links, filmed from 5 m with 1 px of noise."""
    person = synthetic.human(frames / RATE, RATE, seed=seed).truth
    links = [(f"{a}_{side}", f"{b}_{side}") for side in "lr" for a, b in _LIMBS]
    path = orbit(person.times, (0.0, 0.0, 1.0))
    recording, rig, truth = film(person.times, person.joints, links, path, seed=seed)
    rows: list[dict[str, Any]] = []
    for case, estimator in (("single filter", PublishedEKF(rig)), ("default", RiemannianEKF(rig))):
        seconds, found = best_time(partial(estimator.estimate, recording), repeats)
        misses = [found.joints[child] - truth.joints[child] for _, child in links]
        error = 1000 * np.linalg.norm(misses, axis=2).mean()
        rows.append({"case": case, "frames_per_s": frames / seconds, "joint_error_mm": error})
    return Section(rows, {"monocular_frames_per_s": rows[0]["frames_per_s"]})
