"""The tuned constants of template fitting."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Set by trial on CMU's, Plug-in Gait's and OpenSim's example recordings."""

    keyframes: int = 40  # fitted at most
    effective_frames: float = 10.0  # what they are worth: skin moves alike in like poses
    landmark_std: float = 0.025  # metres; a marker placed less surely is a wand or in a cluster
    odd_strain: float = 1.1  # RMS standard deviations from the prior; people come out below 1
    worst_strain: float = 3.0  # likewise; shuffled labels come out near 4
    far: float = 0.08  # metres from the fit
    most_far: float = 0.2  # the share of samples that may be so far
    whole_std: float = 0.1  # relative, of the body's size
    segment_std: float = 0.05  # relative, of a segment on both sides alike
    dimension_std: float = 0.06  # relative, of each of its three dimensions


TUNING = Tuning()
