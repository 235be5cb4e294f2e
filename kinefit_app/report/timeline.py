"""The frames that a page shows, and how their values are stored in it."""

import base64

import numpy as np

from estimators.quality.evidence import Quality, once
from kinefit.arrays import Array

MISSING = -32768  # among 16-bit values


def pack(values: Array, dtype: str = "<f4") -> str:
    """The bytes of an array as base64, which the page reads as a typed array."""
    with np.errstate(over="ignore"):
        return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()


def pack_size(values: Array) -> str:
    """Positive values to three digits, in half the room: 16-bit floats, in units of 1024."""
    return pack(values / 1024, "<f2")


@once
def occupied(quality: Quality) -> slice:
    """From the first frame in which the fit had a measurement to the last."""
    seen = quality.in_view
    return slice(int(seen.argmax()), len(seen) - int(seen[::-1].argmax()))


class Bins:
    """The occupied frames, cut into at most `most` nearly equal stretches.

    Attributes:
        edges: the first frame of each, and then the frame after the last.
        thinned: whether any holds several frames.
    """

    def __init__(self, quality: Quality, most: int) -> None:
        self._frames = occupied(quality)
        frames = self._frames.stop - self._frames.start
        count = max(1, min(frames, most))
        self._starts = np.arange(count) * frames // count
        self.edges = self._frames.start + np.append(self._starts, frames)
        self.thinned = count < frames

    def highest(self, values: Array) -> Array:
        """The largest of each bin's values, which are given for every frame of the recording."""
        return np.fmax.reduceat(values[self._frames], self._starts)

    def lowest(self, values: Array) -> Array:
        """The smallest of each bin's values."""
        return np.fmin.reduceat(values[self._frames], self._starts)

    def frames_of_highest(self, values: Array) -> Array:
        """The frame at which each bin has its largest value. None may be NaN."""
        peaks = np.repeat(self.highest(values), np.diff(self.edges))
        found = self._frames.start + np.flatnonzero(values[self._frames] == peaks)
        return found[np.searchsorted(found, self.edges[:-1])]


def page_time(quality: Quality, frame: int) -> float:
    """A frame's time, as the page states it."""
    times = quality.estimate.times
    return quality.start + float(times[frame] - times[0])
