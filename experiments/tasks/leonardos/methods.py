"""The methods that are compared on people, and the tuning of those that need it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from estimators.interface import Estimator
from estimators.monocular import MonocularGaussNewton, TrajectoryBasis
from estimators.riemannian import PublishedEKF, RiemannianEKF
from experiments.tasks.leonardos.people import errors
from kinefit.estimate import Estimate
from synthetic.cameras import Footage


class Method(NamedTuple):
    """An estimator, and the values to try for its one setting."""

    build: Callable[..., Estimator]
    setting: str = ""
    values: Sequence[float] = ()

    def lift(self, footage: Footage, value: float | None = None) -> Estimate:
        """With the setting at `value`, or at its default."""
        settings = {} if value is None else {self.setting: value}
        return self.build(footage.rig, **settings).estimate(footage.recording)

    def error(self, footage: Footage, value: float) -> float:
        """The mean 3D error in mm."""
        return 1000 * np.linalg.norm(errors(self.lift(footage, value), footage), axis=-1).mean()


_WALK = (0.05, 0.1, 0.2, 0.3, 0.5, 1.0)
METHODS = {
    "riemannian": Method(RiemannianEKF),
    "leonardos": Method(PublishedEKF, "process_noise", (1, 2, 3, 5, 7, 10, 20, 50)),
    "first_order": Method(partial(PublishedEKF, order=1), "process_noise", _WALK),
    "todorov": Method(MonocularGaussNewton, "process_noise", _WALK),
    "park_sheikh": Method(TrajectoryBasis, "cutoff", (0.5, 1, 2, 4)),
}


def tuning_rows(name: str, shots: Sequence[Footage]) -> list[dict[str, Any]]:
    """A method's mean error at each value of its setting."""
    method = METHODS[name]
    return [
        {
            "method": name,
            "setting": method.setting,
            "value": value,
            "error_mm": np.mean([method.error(shot, value) for shot in shots]),
        }
        for value in method.values
    ]
