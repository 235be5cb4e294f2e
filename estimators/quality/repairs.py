"""What a fit can put right in its recording, and what it cannot."""

import numpy as np

from estimators.labelling.filling import fill_gaps
from estimators.quality.evidence import Z95, Quality, once, typical
from kinefit.arrays import Array
from kinefit.estimate import relabelled
from kinefit.recording import Recording

# The radius of a prediction's 95% interval that makes it a repair, as a share of the body's size.
_PLACED = 0.02  # 4 cm on an adult: what the verdict allows a marker's residual
_NOISY = (1.5, 0.05)  # or so many times the marker's radius when it is seen, up to this share
_FIX_A_POSE = 3  # markers of a segment, which vouch for its others with no word from the motion
_OPEN_ENDED = 0.5  # share of that radius, where no later or no earlier sample checks the prediction


def wanted(quality: Quality) -> dict[str, Array]:
    """Modelled marker -> (frames,) whether its sample is hidden, or is a stray."""
    return {
        label: np.isnan(misfit) & ~_unjudged(quality, label)
        for label, misfit in quality.misfits.items()
    }


def _unjudged(quality: Quality, label: str) -> Array:
    """Where a sample stands as it was measured, with no prediction to judge it by."""
    column = quality.recording.positions[:, quality.recording.labels.index(label), 0]
    return np.isfinite(column) & np.isnan(quality.errors[label])


@once
def unplaced(quality: Quality) -> dict[str, Array]:
    """Of those, where the prediction is only a guess; no key for a marker that has none."""
    gaps, estimate = wanted(quality), quality.estimate
    beside = {label: s.markers for s in estimate.segments for label in s.markers}
    predicted = estimate.predicted.channels("position") if estimate.predicted else {}
    found = {}
    for label, gap in gaps.items():
        if not gap.any():
            continue
        placed = sum(~gaps[m] for m in beside.get(label, gaps) if m in gaps) >= _FIX_A_POSE
        if label in estimate.predicted_std:
            radius = Z95 * np.linalg.norm(estimate.predicted_std[label], axis=1)
            noisy = np.minimum(_NOISY[0] * typical(radius[~gap]), _NOISY[1] * quality.size)
            between = np.maximum.accumulate(~gap) & np.maximum.accumulate(~gap[::-1])[::-1]
            share = np.where(placed | between, 1.0, _OPEN_ENDED)
            placed = radius <= np.fmax(share * _PLACED * quality.size, noisy)
        # Intervals assume that the model fits the markers that are seen.
        placed &= np.isfinite(predicted[label][:, 0]) & ~(
            quality.frame_rms > _NOISY[1] * quality.size
        )
        if (gap & ~placed).any():
            found[label] = gap & ~placed
    return found


def repaired(quality: Quality) -> tuple[Recording, Array]:
    """The recording with swaps undone, and with a fill for each hidden or stray sample that the
    data can place. Any other is a gap. A fill joins the measured track, as the prediction does not.

    Returns:
        That recording, and (frames, markers) flags on the samples that are filled.
    """
    estimate, guesses = quality.estimate, unplaced(quality)
    recording = relabelled(estimate, quality.recording)
    predicted = estimate.predicted.channels("position") if estimate.predicted else {}
    positions = recording.positions.copy()
    filled = np.zeros(positions.shape[:2], dtype=bool)
    model = np.full(positions.shape, np.nan)
    for label, gap in wanted(quality).items():
        i = recording.labels.index(label)
        filled[:, i] = gap & ~guesses.get(label, np.False_)
        positions[gap, i], model[:, i] = np.nan, predicted[label]
    positions = fill_gaps(recording.replace(positions=positions), filled, model)
    positions.flags.writeable = False
    return recording.replace(positions=positions), filled
