"""How often the stated 95% intervals hold the simulated truth."""

import numpy as np

import synthetic
from estimators import GaussNewtonEKF
from experiments.datasets.simulated import perturbed
from experiments.metrics import coverage, score
from experiments.tasks.trust.trouble import RATE
from kinefit.estimate import Estimate
from synthetic import faults


def person(runs: int, seed: int, duration: float) -> dict[str, float]:
    """A person whose constants start off by a draw from their priors, with skin and without."""
    found: dict[str, list[float]] = {}
    for run in range(seed, seed + runs):
        clean = synthetic.human(duration, RATE, seed=run)
        assert clean.truth.model is not None
        guess = perturbed(clean.truth.model, np.random.default_rng(run))
        cases = {
            "skin": faults.soft_tissue(clean, seed=run),
            "clusters": faults.skin(clean, seed=run),
        }
        for case, trial in ({"white": clean} | cases).items():
            estimate = GaussNewtonEKF(guess).estimate(trial.recording)
            for name, share in _coverages(estimate, trial.truth).items():
                found.setdefault(f"{case}_{name}", []).append(share)
    return {name: float(np.mean(shares)) for name, shares in found.items()}


def _coverages(estimate: Estimate, truth: Estimate) -> dict[str, float]:
    errors = [estimate.constants[name] - value for name, value in truth.constants.items()]
    scores = {name: share for name, share in score(estimate, truth).items() if "coverage" in name}
    stated = [estimate.constants_std[name] for name in truth.constants]
    return scores | {"constant_coverage": coverage(errors, stated)}
