"""The causal filter, fed as the frames arrive."""

import numpy as np

from estimators.gauss_newton.filtering.filter import Filter, Options
from estimators.gauss_newton.filtering.marginals import Marginaliser
from estimators.gauss_newton.filtering.observations import (
    Observations,
    require_match,
    sensor_labels,
)
from estimators.gauss_newton.filtering.tracking import Track
from estimators.gauss_newton.results import describe
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.kinematics.animate import Animator
from kinefit.model import Model
from kinefit.recording import NAMED_CHANNELS, Recording


class Stream:
    """One filter, with all that is needed to report each of its steps."""

    def __init__(self, model: Model, options: Options) -> None:
        self._model, self._order = model, options.order
        self._engine = Filter(model, options)
        self._marginalise = Marginaliser(model, self._engine.tree, markers=True)
        self._animator = Animator(model)
        self._time: float | None = None
        self._channels: object = None
        self._labels: list[str | None] = []

    def step(self, recording: Recording) -> Estimate:
        """Take in the next frames. Their channels may differ from those of the last ones."""
        times = recording.times
        if not len(times) or (self._time is not None and times[0] <= self._time):
            raise InputError("each step needs frames later than the last; reset() starts anew")
        channels = [recording.labels, *(list(recording.channels(kind)) for kind in NAMED_CHANNELS)]
        if channels != self._channels:
            self._labels = sensor_labels(self._model, recording)
            if self._time is None and any(channels):
                require_match(self._model, recording, self._labels)
            self._channels = channels
        trial = Observations(self._model, recording, self._labels)
        if self._time is None:
            self._animator = Animator(self._model, trial.labels)
        steps = np.diff(times, prepend=times[0] if self._time is None else self._time)
        trace = self._engine.run(self._engine.load(steps, trial.block(slice(None))))
        fields = trace._asdict() | self._marginalise(trace.states, trace.covariance)._asdict()
        tracked = Track(np.arange(len(times)), *(fields[name].copy() for name in Track._fields[1:]))
        estimate = describe(self._animator, trial, tracked, self._order)
        self._time = float(times[-1])
        if not estimate.history:
            return estimate
        return estimate.replace(
            constants={name: float(values[-1]) for name, values in estimate.history.items()},
            constants_std={name: float(std[-1]) for name, std in estimate.history_std.items()},
            bones=(),
            model=None,
        )
