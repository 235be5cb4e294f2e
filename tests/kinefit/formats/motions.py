"""A smooth motion of three jointed links, for the readers that judge by the numbers."""

import numpy as np
from scipy.spatial.transform import Rotation

NAMES = tuple(f"M{i}" for i in range(12))


def links(clock, seed=0, noise=0.0):
    """(frames, 12, 3) metres: four markers on each link, at the moments of `clock`."""
    rng, origin, parts = np.random.default_rng(seed), 0.0, []

    def wave(size):
        return size * np.sin(np.outer(clock, rng.uniform(2, 4, 3)) + rng.uniform(0, 6, 3))

    origin = wave(0.4) + np.array([0.3, 0.6, 1.0])
    for _ in range(3):
        turn = Rotation.from_rotvec(wave(0.8))
        parts += [
            origin + turn.apply(rng.uniform(-0.05, 0.05, 3) + 0.1 * k * np.eye(3)[0])
            for k in range(4)
        ]
        origin = origin + turn.apply([0.35, 0, 0])
    positions = np.stack(parts, axis=1)
    return positions + noise * rng.standard_normal(positions.shape)


def table(columns, delimiter=","):
    """Text with a title over each column."""
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def titled(positions, form="{}_{}", axes="xyz", names=NAMES):
    """Title -> column, after a column of times at 100 Hz."""
    found = {"time": np.arange(len(positions)) / 100}
    for i, name in enumerate(names):
        found |= {form.format(name, axis): positions[:, i, k] for k, axis in enumerate(axes)}
    return found
