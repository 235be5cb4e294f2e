"""What every estimator offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from kinefit.errors import InputError
from kinefit.estimate import Estimate, marker_rms
from kinefit.recording import Recording


class Estimator(ABC):
    """A method. Its constructor only stores settings, so a dataclass is the usual form."""

    @property
    def needs(self) -> tuple[str, ...]:
        """The kinds of channel that it works from; a recording must hold at least one."""
        return ("position",)

    @abstractmethod
    def estimate(self, recording: Recording) -> Estimate:
        """Everything that the method can say about one recording.

        Args:
            recording: one trial.

        Returns:
            An estimate with one row for each of its frames, in its axes.
        """

    def estimate_trials(self, recordings: Sequence[Recording]) -> list[Estimate]:
        """Several trials of one subject. Methods that can share one model override this.

        Args:
            recordings: trials in which the same sensors keep the same places.

        Returns:
            An estimate for each, in their order.
        """
        return [self.estimate(recording) for recording in recordings]

    def settings(self) -> dict[str, Any]:
        """The settings as plain values, fit for JSON."""
        return {k: _plain(v) for k, v in vars(self).items() if not k.startswith("_")}

    def require(self, recording: Recording, frames: int = 1) -> None:
        """Refuse a recording that is too short or has no sample of a needed kind.

        Args:
            recording: the trial to check.
            frames: the fewest that the method can work with.
        """
        where = recording.source or "the recording"
        if recording.frames < frames:
            raise InputError(
                f"{where}: too few frames ({recording.frames}); "
                f"{type(self).__name__} needs at least {frames}"
            )
        channels = (values for kind in self.needs for values in recording.channels(kind).values())
        if not any(np.isfinite(values).any() for values in channels):
            raise InputError(
                f"{where} has no {' or '.join(self.needs)} samples, "
                f"which {type(self).__name__} needs"
            )

    def finish(self, estimate: Estimate, recording: Recording) -> Estimate:
        """Add what every estimate carries: settings, the reader's warnings and the marker RMS.

        Args:
            estimate: what the method found.
            recording: the trial that it came from.

        Returns:
            The estimate to hand to the caller.
        """
        predicted = estimate.predicted
        return estimate.replace(
            settings=self.settings(),
            warnings=tuple(dict.fromkeys([*recording.warnings, *estimate.warnings])),
            marker_rms=None if predicted is None else marker_rms(recording, predicted),
        )


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if hasattr(value, "items"):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, Sequence):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, PurePath) else repr(value)
