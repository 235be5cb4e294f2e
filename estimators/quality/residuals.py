"""Does the model follow the markers?

Lengths are judged against the body's size, so that one rule serves a hand and a horse.
"""

from collections.abc import Iterator

import numpy as np

from estimators.quality.evidence import Quality, typical
from estimators.quality.findings import Check, Moment, checked, grade_of
from estimators.quality.words import counted, percent, rounded
from kinefit.errors import listed
from kinefit.finding import Finding

NEAR = 0.01  # of the body's size: 2 cm on an adult, which is about as far as skin moves

# The most that is good, and the most that is fair.
_RMS = (NEAR, 2 * NEAR)  # of the body's size
_BAD_FRAMES = (0.01, 0.1)
_REJECTED_SAMPLES = (0.03, 0.2)  # of those seen

_BAD_FRAME = 3.0  # times the usual frame's RMS
_FAR = 4.0  # times the usual marker's median distance
_ASTRAY = 1.0  # seconds; skin swings back within half of this
_MOMENTS = 3
_RELABEL = "Check those markers' labels, or leave the markers out with --exclude."


def markers(quality: Quality) -> Iterator[Check]:
    """The distance of the samples that were kept from the model."""
    fits = {m: fit.kept_rms for m, fit in quality.markers.items() if np.isfinite(fit.kept_rms)}
    if not fits:
        return
    rms, worst = quality.kept_rms, sorted(fits, key=fits.__getitem__, reverse=True)[:3]
    share, found = rms / quality.size, []
    evidence = (
        f"The samples kept lie {rounded(1000 * rms)} mm RMS from the model, {percent(share)} of "
        f"the body's size. The farthest is {worst[0]}, at {rounded(1000 * fits[worst[0]])} mm."
    )
    if (grade := grade_of(share, _RMS)) in ("fair", "poor"):
        cause = f"The model does not follow the markers. {evidence}"
        remedy = "Check the labels, the unit of length and the model."
        found.append(Finding("markers", grade, cause, remedy, tuple(worst)))
    found += _far_markers(quality)
    question, figure = "Does the model follow the markers?", f"{rounded(1000 * rms, 3)} mm"
    yield checked("markers", question, figure, evidence, found)


def _far_markers(quality: Quality) -> Iterator[Finding]:
    """Markers that stay far from the model, throughout or for a while, rejected or not."""
    usual, (fair, poor) = quality.usual_residual, np.multiply(_RMS, quality.size)
    far = {m: f.median for m, f in quality.markers.items() if f.median > max(_FAR * usual, fair)}
    if far:
        each = listed([f"{label} ({rounded(1000 * miss)} mm)" for label, miss in far.items()], 4)
        cause = (
            f"Far from the model, where {rounded(1000 * usual)} mm is usual: {each}. Such a marker "
            "is loose, mislabelled or on the wrong segment."
        )
        grade = "poor" if sum(miss > poor for miss in far.values()) > 1 else "fair"
        yield Finding("markers", grade, cause, _RELABEL, tuple(far))
    errors, limit = quality.relabelled_errors, max(_FAR * usual, poor)
    astray = {
        m: quality.lasting((errors[m] > limit) & quality.whole, _ASTRAY)
        for m in errors
        if m not in far
    }
    if names := tuple(label for label, mask in astray.items() if mask.any()):
        cause = (
            f"For a while, these markers are over {rounded(1000 * limit)} mm from the model: "
            f"{listed(names, 4)}. They have slipped, or their labels have passed to other points."
        )
        times = quality.stretches(np.any([astray[label] for label in names], axis=0))
        yield Finding("markers", "fair", cause, _RELABEL, names, times)


def frames(quality: Quality) -> Iterator[Check]:
    """Stretches that fit much worse than the rest."""
    rms = quality.frame_rms
    if np.isnan(rms).all():
        return
    limit = np.fmax(_BAD_FRAME * typical(rms), _RMS[0] * quality.size)
    bad, found = (rms > limit) & quality.whole, []
    share = bad.sum() / np.isfinite(rms).sum()
    if (grade := grade_of(share, _BAD_FRAMES)) != "good":
        misses = {label: np.nansum(error[bad] ** 2) for label, error in quality.misfits.items()}
        worst = tuple(sorted(misses, key=misses.__getitem__, reverse=True)[:3])
        cause = (
            f"The model loses the markers, most of all {listed(worst)}, by over "
            f"{rounded(1000 * limit)} mm RMS in {counted(int(bad.sum()), 'frame')}."
        )
        remedy = "Check the labels there, or fit another stretch with --start and --stop."
        found.append(Finding("frames", grade, cause, remedy, worst, quality.stretches(bad)))
    figure, evidence = (
        f"{percent(1 - share)} of frames",
        "No stretch fits much worse than the rest.",
    )
    check = checked("frames", "Does it hold throughout?", figure, evidence, found)
    yield check._replace(moments=tuple(_worst_moments(quality)))


def _worst_moments(quality: Quality) -> Iterator[Moment]:
    rms, apart = np.nan_to_num(quality.frame_rms), max(quality.recording.frames // 20, 1)
    for _ in range(_MOMENTS):
        frame = int(rms.argmax())
        if rms[frame] > 0:
            errors = {label: np.nan_to_num(e[frame]) for label, e in quality.misfits.items()}
            label = max(errors, key=errors.__getitem__)
            yield Moment(frame, f"{label} is {rounded(1000 * errors[label])} mm off")
        rms[max(frame - apart, 0) : frame + apart] = 0


def repairs(quality: Quality) -> Iterator[Check]:
    """Repairs are no fault of the fit, unless it throws away much of what it was given."""
    rejected, swapped = quality.repairs["rejected"], quality.repairs["swapped"]
    if not (rejected or swapped):
        return
    share, found = rejected / sum(fit.seen for fit in quality.markers.values()), []
    if (grade := grade_of(share, _REJECTED_SAMPLES)) != "good":
        counts = {label: fit.rejected for label, fit in quality.markers.items() if fit.rejected}
        worst = tuple(sorted(counts, key=counts.__getitem__, reverse=True)[:4])
        cause = (
            f"The model fits only by rejecting {percent(share)} of the samples, "
            f"most of all those of {listed(worst)}."
        )
        spans = quality.stretches(np.any([quality.rejected(label) for label in worst], axis=0))
        found.append(Finding("repairs", grade, cause, _RELABEL, worst, spans))
    evidence = (
        f"{rejected:,} rejected as outliers, {percent(share)} of those seen; "
        f"{swapped:,} given back their own label."
    )
    question, figure = "Were few samples in need of repair?", counted(rejected + swapped, "sample")
    yield checked("repairs", question, figure, evidence, found)
