"""What a reader should know before trusting a fit, in plain words."""

from collections.abc import Iterator

from kinefit.errors import listed
from kinefit_app.report.quality import Quality
from kinefit_app.report.words import sentence

_FAR_FOR_A_MARKER = 4.0  # times the usual marker's median residual
_FAR_FOR_THE_BODY = 0.01  # of its size: 2 cm on an adult, which is more than skin moves
_SELDOM_SEEN = 0.5


def findings(quality: Quality) -> tuple[str, ...]:
    """The estimator's own warnings, then those on single markers, whatever the method."""
    read = quality.recording.warnings
    own = (sentence(text) if text in read else text for text in quality.estimate.warnings)
    return (*own, *_far_markers(quality), *_hidden_markers(quality))


def _far_markers(quality: Quality) -> Iterator[str]:
    limit = max(_FAR_FOR_A_MARKER * quality.usual_residual, _FAR_FOR_THE_BODY * quality.size)
    fits = quality.markers.items()
    far = [f"{label} ({1000 * fit.median:.1f} mm)" for label, fit in fits if fit.median > limit]
    if far:
        yield (
            f"Far from the model, where {1000 * quality.usual_residual:.1f} mm is usual: "
            f"{listed(far)}. Such a marker may be loose, mislabelled or on the wrong segment; "
            "--exclude leaves it out."
        )


def _hidden_markers(quality: Quality) -> Iterator[str]:
    frames = max(int(quality.active.sum()), 1)
    seen = {label: fit.seen / frames for label, fit in quality.markers.items()}
    hidden = [f"{label} ({1 - own:.0%})" for label, own in seen.items() if 0 < own < _SELDOM_SEEN]
    if hidden:
        yield f"Hidden for most of the recording: {listed(hidden)}."
