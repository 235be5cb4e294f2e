"""Two inner loops on their own: Horn's alignment, and the Riemannian filter."""

from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.horn import align
from experiments.tasks.speed.timing import Section, best_time

_MARKERS = 5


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
