"""What a method found."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from kinefit.analysis.results import Gait
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.finding import Finding
from kinefit.model import Model, Segment
from kinefit.recording import Recording
from kinefit.tables import table_columns
from kinefit.uncertainty import GROUPS, ErrorSource, add_variances, budget, draw

if TYPE_CHECKING:
    from pandas import DataFrame

_BLOCK = 512  # frames that stay in the processor's cache


@dataclass(frozen=True)
class Bone:
    """The fixed distance, in metres, between two joint centres of one segment.

    Attributes:
        segment: the name of the segment that holds both.
        start: a key of `Estimate.joints`.
        end: another.
        length: in metres.
        std: its standard error in metres, if the method gives one.
    """

    segment: str
    start: str
    end: str
    length: float
    std: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """The result of an estimator. What it cannot give is None or has no key, and is never zero.

    Metres, radians and seconds, in the recording's axes, with one row per frame. The standard
    errors of a trial of over 130,000 frames may be in single precision.

    Attributes:
        method: the name of what made it.
        times: (frames,) those of the recording.
        segments: the rigid parts, parents first.
        poses: segment -> (frames, 7): origin, then quaternion wxyz.
        joints, joints_std: joint centre -> (frames, 3).
        angles, angles_std: coordinate -> (frames,), sliding and root translation included.
        constants, constants_std: parameter -> its final value.
        history, history_std: constant -> (frames,), as a causal filter learned it.
        bones: lengths between joint centres.
        predicted: the model's measurements, in gaps too, under the recording's labels.
        predicted_std: marker -> (frames, 3), how far a measurement may be from the prediction.
        rejected: label -> (frames,) bool, samples left out as outliers; no key if none were.
        marker_rms: root mean squared 3D distance over all observed samples of modelled
            markers, rejected ones included.
        model: the model, with the constants that were found.
        motion: (frames, coordinates) states of `model`, R joints as rotation vectors.
        warnings: in plain words, what the data does not support.
        settings: the estimator's settings.
        diagnostics: numbers, lists and arrays particular to the method.
        errors: the causes of `angles_std` and `joints_std` that outlast a frame.
        verdict: "good", "fair", "poor" or "unknown", from `estimators.fit`: is anything wrong?
        precision: one of the same four, for how narrow the intervals are.
        findings: what is wrong, then what is in doubt; none if the verdict is good.
        gait: the events, the strides and their measures, from `estimators.fit(gait=True)`.
    """

    method: str
    times: Array
    _: KW_ONLY
    segments: tuple[Segment, ...] = ()
    poses: Mapping[str, Array] = field(default_factory=dict)
    joints: Mapping[str, Array] = field(default_factory=dict)
    joints_std: Mapping[str, Array] = field(default_factory=dict)
    angles: Mapping[str, Array] = field(default_factory=dict)
    angles_std: Mapping[str, Array] = field(default_factory=dict)
    constants: Mapping[str, float] = field(default_factory=dict)
    constants_std: Mapping[str, float] = field(default_factory=dict)
    history: Mapping[str, Array] = field(default_factory=dict)
    history_std: Mapping[str, Array] = field(default_factory=dict)
    bones: tuple[Bone, ...] = ()
    predicted: Recording | None = None
    predicted_std: Mapping[str, Array] = field(default_factory=dict)
    rejected: Mapping[str, Array] = field(default_factory=dict)
    marker_rms: float | None = None
    model: Model | None = None
    motion: Array | None = None
    warnings: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    verdict: str | None = None
    errors: tuple[ErrorSource, ...] = ()
    precision: str | None = None
    findings: tuple[Finding, ...] = ()
    gait: Gait | None = None

    def replace(self, **changes: Any) -> Estimate:
        """A copy with some fields changed."""
        return replace(self, **changes)

    def to_dataframe(self, table: str = "angles") -> DataFrame:
        """One of the tables that `kinefit fit` writes, with the same columns and units.

        Args:
            table: "angles", "joints", "joints_std", "markers", "markers_std" or "poses".

        Returns:
            A row for each frame, in seconds, radians and metres. The first column is `time`.
        """
        from pandas import DataFrame  # slow to import

        return DataFrame(table_columns(self, table))

    def plot(self, names: Iterable[str] | None = None) -> Any:
        """Draw angles against time, in degrees, each in a panel with its 95% band.

        Args:
            names: keys of `angles`. By default all that are angles and not lengths.

        Returns:
            The matplotlib figure, to show or to save.
        """
        from kinefit.plotting import plot_angles  # slow to import

        return plot_angles(self, names)

    def draw_angles(
        self, count: int, seed: int = 0, names: Iterable[str] | None = None
    ) -> dict[str, Array]:
        """Whole curves that the true angles might have followed.

        Any quantity, such as a peak, gets an interval from its spread over the draws. For trials
        that were fitted together, draw k has the same constants and skin in each, given one seed.
        The rest is independent between trials.

        Where there are standard errors but no `errors`, as in a file of an earlier release, half of
        the variance is drawn as an offset and half as a slow error, and trials share nothing.

        Args:
            count: how many curves.
            seed: of the random numbers.
            names: the coordinates that are wanted. By default all that have a standard error.

        Returns:
            Coordinate -> (count, frames).
        """
        return draw(self, "angles", count, seed, names)

    def draw_joints(
        self, count: int, seed: int = 0, names: Iterable[str] | None = None
    ) -> dict[str, Array]:
        """The same for the joint centres. With one seed, draw k goes with that of the angles.

        Args:
            count: how many paths.
            seed: of the random numbers.
            names: the centres that are wanted. By default all that have a standard error.

        Returns:
            Joint centre -> (count, frames, 3).
        """
        return draw(self, "joints", count, seed, names)

    def error_budget(self) -> dict[str, dict[str, float]]:
        """What each angle's standard error is made of.

        Returns:
            Coordinate -> "zero", "skin" and "noise" -> the median over the frames of the standard
            error that this part alone would give. A coordinate with no `errors` has no key.
        """
        return budget(self)

    def with_errors(self, *sources: ErrorSource) -> Estimate:
        """A copy with more causes of error, which widen its standard errors and its draws alike.

        Args:
            sources: each with a name of its own.
        """
        copies = {
            f"{group}_std": {
                name: 1.0 * std if any(name in getattr(s, group) for s in sources) else std
                for name, std in getattr(self, f"{group}_std").items()
            }
            for group in GROUPS
        }
        wider = self.replace(errors=(*self.errors, *sources), **copies)
        if len({source.name for source in wider.errors}) < len(wider.errors):
            raise InputError(f"each source of error needs a name of its own: {wider.errors}")
        add_variances(wider, sources)
        return wider

    def __repr__(self) -> str:
        rms = "" if self.marker_rms is None else f", marker RMS {1000 * self.marker_rms:.2f} mm"
        return (
            f"Estimate({self.method!r}, {len(self.times)} frames, {len(self.segments)} segments, "
            f"{len(self.joints)} joints, {len(self.angles)} coordinates{rms})"
        )


def marker_errors(observed: Recording, predicted: Recording) -> dict[str, Array]:
    """Label -> (frames,) distance from prediction to observation; NaN where either is missing."""
    labels = [label for label in predicted.labels if label in observed.labels]
    errors = np.empty((len(labels), predicted.frames))
    for block, squares in _squared_errors(observed, predicted):
        errors[:, block] = np.sqrt(squares).T
    return dict(zip(labels, errors, strict=True))


def _squared_errors(observed: Recording, predicted: Recording) -> Iterator[tuple[slice, Array]]:
    """Some frames at a time, with (frames, the predicted markers that are recorded)."""
    places = {label: i for i, label in enumerate(observed.labels)}
    own = [i for i, label in enumerate(predicted.labels) if label in places]
    theirs = [places[predicted.labels[i]] for i in own]
    for start in range(0, predicted.frames, _BLOCK):
        block = slice(start, start + _BLOCK)
        miss = observed.positions[block].take(theirs, axis=1)
        miss -= predicted.positions[block].take(own, axis=1)
        squares = np.square(miss, out=miss).reshape(-1, 3) @ np.ones(3)
        yield block, squares.reshape(miss.shape[:2])


def marker_rms(observed: Recording, predicted: Recording) -> float | None:
    """Root mean squared 3D distance over all observed samples of the predicted markers."""
    count, total = 0, 0.0
    for _, squares in _squared_errors(observed, predicted):
        known = np.isfinite(squares)
        count, total = count + int(np.count_nonzero(known)), total + squares.sum(where=known)
    return float(np.sqrt(total / count)) if count else None


def kept_rms(estimate: Estimate, recording: Recording) -> float | None:
    """The same over the samples that the estimate kept, with swapped labels put right."""
    if estimate.predicted is None:
        return None
    errors = marker_errors(relabelled(estimate, recording), estimate.predicted)
    return _rms([np.where(estimate.rejected.get(m, False), np.nan, e) for m, e in errors.items()])


def relabelled(estimate: Estimate, recording: Recording) -> Recording:
    """The recording with each swap of labels that the fit found undone."""
    if not (swaps := estimate.diagnostics.get("swapped")):
        return recording
    positions = recording.positions.copy()
    for run in swaps:
        frames = slice(run["first"], run["last"] + 1)
        pair = [recording.labels.index(label) for label in run["labels"]]
        positions[frames, pair] = positions[frames, pair[::-1]]
    return recording.replace(positions=positions)


def _rms(errors: list[Array]) -> float | None:
    count, total = 0, 0.0
    for known in (error[np.isfinite(error)] for error in errors):
        count, total = count + len(known), total + np.square(known).sum()
    return float(np.sqrt(total / count)) if count else None
