"""What inertial sensors and soft-tissue terms gain, in simulation."""

from itertools import product

import numpy as np

import synthetic
from estimators import GaussNewtonEKF
from experiments.metrics import score
from experiments.tasks.trust.trouble import RATE
from kinefit.estimate import marker_errors
from kinefit.parts import INERTIAL_KINDS, Sensor
from synthetic import faults
from synthetic.gait import exercise_walk

_ONSET, _BLACKOUT = 2.0, 1.0
_WOBBLES = {"sliding": 0.0, "wobbling": 0.002}


def inertial(runs: int, seed: int) -> dict[str, float]:
    """The markers' mean error through a 1 s blackout, with an IMU on each segment and without."""
    errors: dict[str, list[float]] = {}
    for run in range(seed, seed + runs):
        plain = synthetic.human_model(run)
        units = [Sensor(b.name, kind, b.frame) for b in plain.bodies for kind in INERTIAL_KINDS]
        model = plain.replace(sensors=[*plain.sensors, *units])
        trial = synthetic.simulate(model, 4.0, RATE, seed=run, motion=exercise_walk(model, run))
        recording, truth = faults.blackout(trial, _ONSET, _BLACKOUT)
        dark = np.isnan(recording.positions[:, 0, 0])
        cases = {
            "with_imus": GaussNewtonEKF(model, calibrate=False),
            "random_walk": GaussNewtonEKF(plain, calibrate=False),
            "minimum_jerk": GaussNewtonEKF(plain, calibrate=False, dynamics="minimum_jerk"),
        }
        for case, estimator in cases.items():
            found = estimator.estimate(recording)
            assert found.predicted is not None
            assert truth.predicted is not None
            misses = np.array([*marker_errors(truth.predicted, found.predicted).values()])
            errors.setdefault(case, []).append(1000 * misses[:, dark].mean())
    return {f"blackout_{case}_mm": float(np.mean(own)) for case, own in errors.items()}


def soft_tissue(runs: int, seed: int, duration: float) -> dict[str, float]:
    """The angle error with terms and without, when skin slides by 5 mm a radian.

    In the second case it also wobbles by 2 mm, which no term can follow.
    """
    errors: dict[str, list[float]] = {}
    for run, (case, wobble) in product(range(seed, seed + runs), _WOBBLES.items()):
        trial = synthetic.human(duration, RATE / 2, seed=run)
        recording, truth = faults.soft_tissue(trial, wobble=wobble, seed=run)
        assert truth.model is not None
        for terms in ("with", "without"):
            found = GaussNewtonEKF(truth.model, soft_tissue=terms == "with").estimate(recording)
            error = score(found, truth)["angle_error_deg"]
            errors.setdefault(f"{case}_{terms}_terms_deg", []).append(error)
    return {name: float(np.mean(own)) for name, own in errors.items()}
