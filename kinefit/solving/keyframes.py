"""The choice of the few frames that stand for a trial."""

import numpy as np

from kinefit.arrays import Array


def spread_frames(seen: Array, count: int, quantile: float = 1.0) -> Array:
    """At most `count` frames, evenly spread: of each stretch, the one that shows the most.

    Rare sensors count for more, so that slow channels and calibration postures are kept.

    Args:
        seen: (frames, sensors) bool.
        quantile: below 1, the frame that shows more than this share of its stretch does. The very
            fullest frames of a raw capture are often those with a stray reflection.
    """
    frames = len(seen)
    if count >= frames:
        return np.arange(frames)
    score = np.einsum("fs,s->f", seen, 1.0 / np.maximum(seen.sum(axis=0), 1))
    starts = np.arange(count) * frames // count
    lengths = np.diff(starts, append=frames)
    order = np.lexsort((-score, np.repeat(np.arange(count), lengths)))
    return order[starts + ((1 - quantile) * (lengths - 1)).round().astype(int)]
