"""The tuned constants that the methods for one camera share."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Round values, tried on CMU's motions through a simulated camera."""

    least_confidence: float = 0.1  # below which a detection is missing
    least_noise: float = 0.02  # px
    ambiguous: float = 0.2  # the probability of the mirror solution from which a frame is flagged
    gate: float = 5.0  # standard deviations from which a detection is an outlier
    jump: float = 8.0  # times the usual change in a track's step
    excursion: float = 0.5  # s: the longest stay on another limb
    neighbours: int = 15  # frames that set what is usual
    root_drift: float = 0.3  # m/s, by which a root may stray from a straight line through a gap


TUNING = Tuning()
