"""Does the model follow the markers and the cameras' detections?

Lengths are judged against the body's size, so that one rule serves a hand and a horse.
"""

from collections.abc import Iterator

import numpy as np

from estimators.quality.evidence import Quality, typical
from estimators.quality.findings import Check, Moment, checked, grade_of
from estimators.quality.views import views
from estimators.quality.words import counted, percent, rounded
from kinefit.errors import listed
from kinefit.finding import Finding

# The most that is good, and the most that is fair.
_RMS = (0.01, 0.02)  # of the body's size
_REPROJECTION = (0.025, 0.05)  # of the subject's size in the image
_BAD_FRAMES = (0.01, 0.1)
_REJECTED_SAMPLES = (0.03, 0.2)  # of those seen

_BAD_FRAME = 3.0  # times the usual frame's RMS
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
    question, figure = "Does the model follow the markers?", f"{rounded(1000 * rms, 3)} mm"
    yield checked("markers", question, figure, evidence, found)


def images(quality: Quality) -> Iterator[Check]:
    """The distance of the detections from the model's image, in the cameras that were used."""
    if not (used := views(quality, used=True)):
        return
    pixels = [typical(view.distances.ravel()) for view in used]
    share = typical([own / view.size for own, view in zip(pixels, used, strict=True)])
    evidence = f"The median distance is {percent(share)} of the subject's size in the image."
    found = []
    if (grade := grade_of(share, _REPROJECTION)) in ("fair", "poor"):
        cause = f"The model does not follow the detections. {evidence}"
        remedy = "Check the keypoints' layout, the calibration and the order of the files."
        found.append(Finding("images", grade, cause, remedy, tuple(view.name for view in used)))
    question, figure = "Does the model follow the detections?", f"{rounded(typical(pixels))} px"
    yield checked("images", question, figure, evidence, found)


def frames(quality: Quality) -> Iterator[Check]:
    """Stretches that fit much worse than the rest."""
    rms = quality.frame_rms
    if np.isnan(rms).all():
        return
    limit = np.fmax(_BAD_FRAME * typical(rms), _RMS[0] * quality.size)
    bad, found = rms > limit, []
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
        times = quality.stretches(np.any([quality.rejected(label) for label in worst], axis=0))
        found.append(Finding("repairs", grade, cause, _RELABEL, worst, times))
    evidence = (
        f"{rejected:,} rejected as outliers, {percent(share)} of those seen; "
        f"{swapped:,} given back their own label."
    )
    question, figure = "Were few samples in need of repair?", counted(rejected + swapped, "sample")
    yield checked("repairs", question, figure, evidence, found)
