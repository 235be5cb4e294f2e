"""Each rigid segment's pose on its own, with no joints."""

from dataclasses import dataclass

import numpy as np

from estimators.horn.alignment import fit_rigid
from estimators.interface import Estimator
from estimators.pins import Pins, read_pins
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.model import Segment
from kinefit.recording import Recording

_LEAST_WIDTH = 2.0  # times the noise: a thinner shape leaves its roll to chance


@dataclass
class Horn(Estimator):
    """Per-segment poses by Horn's absolute orientation.

    A pose is NaN in a frame that shows fewer than three of the segment's markers. A segment whose
    markers never fix a rotation has no pose, and a warning says so.

    Attributes:
        segments: segment -> markers, or a YAML file of that; by default found by clustering.
    """

    segments: Pins | None = None

    def estimate(self, recording: Recording) -> Estimate:
        self.require(recording, frames=1 if self.segments else 3)
        groups = self._groups(recording)
        predicted: dict[str, Array] = {}
        poses, warnings = {}, []
        for name, labels in groups.items():
            positions = recording.select(labels=labels).positions
            shape, motion = fit_rigid(positions)
            fitted = motion.apply(shape)
            if _is_thin(shape, fitted - positions):
                warnings.append(
                    f"Segment {name} ({', '.join(labels)}) has no pose: "
                    "that takes three markers, seen together and not in a line."
                )
                continue
            poses[name] = np.hstack([motion.translation, motion.quaternion])
            predicted.update(zip(labels, fitted.swapaxes(0, 1), strict=True))
        if not poses:
            raise InputError(
                f"{recording.source or 'the recording'}: too few markers; no segment has three "
                "that are seen together and not in a line"
            )
        markers = np.stack(list(predicted.values()), axis=1)
        estimate = Estimate(
            "horn",
            recording.times,
            segments=tuple(Segment(name, None, tuple(own)) for name, own in groups.items()),
            poses=poses,
            predicted=Recording(recording.times, markers, list(predicted)),
            warnings=tuple(warnings),
        )
        return self.finish(estimate, recording)

    def _groups(self, recording: Recording) -> dict[str, list[str]]:
        if self.segments:
            return read_pins(self.segments, recording.labels)
        from estimators.clustering import cluster_markers

        return {
            f"segment{number}": [recording.labels[m] for m in group]
            for number, group in enumerate(cluster_markers(recording.positions), start=1)
        }


def _is_thin(shape: Array, misfit: Array) -> bool:
    """Whether a centred shape is a line, to within its (frames, markers, 3) residuals."""
    known = shape[np.isfinite(shape[:, 0])]
    if len(known) < 3:
        return True
    width = np.linalg.svd(known, compute_uv=False)[1]
    return bool(width < _LEAST_WIDTH * np.sqrt(np.nanmean(misfit**2)))
