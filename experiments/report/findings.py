"""What a reader should know before trusting a fit, in plain words."""

from collections.abc import Iterator, Sequence

from experiments.report.quality import Quality, typical

_POOR_FIT = 0.015  # marker RMS over body size: 30 mm on an adult
_POOR_MARKER = 4.0  # times the usual marker's median residual
_OFTEN_REJECTED = 0.05
_SELDOM_SEEN = 0.5
_WIDE_DEGREES = 15.0
_MOST_NAMED = 8


def findings(quality: Quality) -> tuple[str, ...]:
    """The estimator's own warnings, then those that its numbers call for."""
    found = [*_fit(quality), *_samples(quality), *_events(quality), *_angles(quality)]
    return tuple(dict.fromkeys([*quality.estimate.warnings, *found]))


def _fit(quality: Quality) -> Iterator[str]:
    rms = quality.estimate.marker_rms
    if rms is not None and rms > _POOR_FIT * quality.size > 0:
        yield (
            f"The model fits poorly: it misses the markers by {1000 * rms:.1f} mm, "
            f"{rms / quality.size:.1%} of the body's size. Check the segments and the labels."
        )
    medians = {label: typical(error) for label, error in quality.errors.items()}
    usual = typical(list(medians.values()))
    limit = max(_POOR_MARKER * usual, _POOR_FIT / 3 * quality.size)
    poor = [f"{label} ({1000 * own:.1f} mm)" for label, own in medians.items() if own > limit]
    if poor:
        yield (
            f"Far from the model, where {1000 * usual:.1f} mm is usual: {_some(poor)}. "
            "Such a marker may be loose, mislabelled or on the wrong segment."
        )
    if quality.unmodelled:
        yield f"On no segment, and so not used: {_some(quality.unmodelled)}."


def _samples(quality: Quality) -> Iterator[str]:
    frames, fits = quality.recording.frames, quality.markers.items()
    hidden = [f"{m} ({1 - f.seen / frames:.0%})" for m, f in fits if f.seen < _SELDOM_SEEN * frames]
    if hidden:
        yield f"Hidden for most of the recording: {_some(hidden)}."
    rejected = [
        f"{label} ({fit.rejected / fit.seen:.0%})"
        for label, fit in fits
        if fit.rejected > _OFTEN_REJECTED * fit.seen > 0
    ]
    if rejected:
        yield f"Often rejected as an outlier: {_some(rejected)}."


def _events(quality: Quality) -> Iterator[str]:
    times, diagnostics = quality.estimate.times, quality.estimate.diagnostics
    swaps = [
        f"{' and '.join(swap['labels'])} from {times[swap['first']]:.2f} "
        f"to {times[swap['last']]:.2f} s"
        for swap in diagnostics.get("swapped", ())
    ]
    if swaps:
        yield f"Labels seem to be swapped: {_some(swaps)}."
    restarts = [f"{times[frame]:.2f} s" for frame in diagnostics.get("restarts", ())]
    if restarts:
        yield f"Tracking was lost and started afresh at {_some(restarts)}. Check the motion there."


def _angles(quality: Quality) -> Iterator[str]:
    wide = [name for name, half in quality.angle_intervals.items() if half > _WIDE_DEGREES]
    if wide:
        yield (
            f"The sensors barely determine {_some(wide)}: "
            f"the usual 95% interval is wider than {_WIDE_DEGREES:g} degrees either way."
        )


def _some(items: Sequence[str]) -> str:
    more = len(items) - _MOST_NAMED
    return ", ".join(items[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
