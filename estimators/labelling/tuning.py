"""The labeller's constants.

Lengths are shares of the spacing, the median distance from a point to its nearest neighbour, so
that a hand and a horse are treated alike. Evidence is a log likelihood ratio, in nats.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Set on CMU's subjects 2, 5, 85 and 135, two gait labs, the raw files and simulations."""

    jump: float = 0.15  # spacings; a smaller break in a track's velocity is the marker's own
    neighbours: int = 8  # markers whose distances speak for a sample
    slack: float = 0.015  # share of a distance, plus a spacing, by which skin may change it
    reach: float = 0.05  # share of a distance that counts as variation, so that near pairs lead
    astray: float = 0.3  # share of a distance, plus a spacing, by which a wrong marker's differs
    tilt: float = 0.05  # more slack for a height, since three markers fix a plane loosely
    segment: float = 4.0  # spacings at which a steady pair is as often on two segments as on one
    outliers: float = 0.1  # chance that a distance is unlike anything seen of it so far
    sure: float = 4.0  # evidence that a label needs, and its lead over the next: odds of 55 to 1
    attached: float = 0.4  # spacings by which a marker's steadiest distance may vary
    near: float = 10.0  # spacings within which the parts of one body stay from each other
    lasting: float = 0.25  # share of the frames that a marker with no name must be seen in


TUNING = Tuning()
