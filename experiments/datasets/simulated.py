"""Simulated trials, with exact truth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

import synthetic
from experiments.datasets.interface import Dataset, Trial
from experiments.datasets.real import ANGLES, with_learned_model
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.kinematics.animate import pose_rotations
from kinefit.model import Model
from synthetic import faults
from synthetic.creatures import robot, snowman
from synthetic.marker_sets import with_markers

Body = Literal["person", "robot", "snowman", "tree"]
_BODIES = {"person": synthetic.human, "robot": robot, "snowman": snowman}


@dataclass(frozen=True)
class Synthetic(Dataset):
    """Each trial has its own motion, markers and noise.

    Attributes:
        body: what moves; a tree is a random one of eight links.
        count: the number of trials.
        duration, rate: in seconds and frames a second.
        noise_mm: per axis.
        markers: on each segment; by default the body's own set.
        model: in place of `body`, any model, moved at random.
    """

    body: Body = "person"
    count: int = 1
    duration: float = 10.0
    rate: float = 60.0
    noise_mm: float = 1.0
    markers: int | None = None
    model: Model | None = None

    def __post_init__(self) -> None:
        frames = self.duration * self.rate
        if not (self.count >= 1 and self.rate > 0 and 8 <= frames < np.inf):
            raise InputError(
                "dataset: count must be at least 1, and duration times rate at least 8"
            )
        if not 0 <= self.noise_mm < np.inf:
            raise InputError(f"dataset.noise_mm must be 0 or more, not {self.noise_mm}")

    def load(self, rng: np.random.Generator, shared: Path | None = None) -> Iterator[Trial]:
        for number in range(1, self.count + 1):
            name = self.model.name if self.model else self.body
            yield Trial(
                f"{name} {number}", *self._simulate(int(rng.integers(2**31))), split="simulated"
            )

    def _simulate(self, seed: int) -> synthetic.Simulation:
        noise = self.noise_mm / 1000
        if self.model is None and self.body in _BODIES:
            simulation = _BODIES[self.body](self.duration, self.rate, seed=seed, noise=noise)
        else:
            from synthetic.trees import random_tree

            model = self.model or random_tree(8, seed=seed)
            simulation = synthetic.simulate(model, self.duration, self.rate, seed=seed, noise=noise)
        if self.markers is None:
            return simulation
        truth = simulation.truth
        assert truth.model is not None
        model = with_markers(truth.model, self.markers, seed)
        return synthetic.simulate(
            model, rate=self.rate, seed=seed, motion=truth.motion, noise=noise
        )


def perturbed(model: Model, rng: np.random.Generator, scale: float = 1.0) -> Model:
    """The model with each constant moved at random, by `scale` times its prior."""
    value, constant = model.parameters.value.copy(), model.parameters.constant
    value[constant] += scale * model.parameters.std[constant] * rng.standard_normal(len(constant))
    return model.with_parameters(value)


def with_rough_model(trial: Trial, rng: np.random.Generator) -> Trial:
    """What a method that needs a model gets in simulation: the true tree, with rough constants."""
    if not (trial.truth and trial.truth.model):
        return trial
    return replace(trial, inputs={"model": perturbed(trial.truth.model, rng), **trial.inputs})


def hips(seed: int) -> Iterator[Trial]:
    """Two hips under skin, which stand in for real bone."""
    for number in (seed, seed + 1):
        recording, whole = faults.skin(synthetic.human(3.0, 20.0, seed=number), seed=number)
        pelvis, thigh = (s for s in whole.segments if s.name in ("pelvis", "thigh_l"))
        poses = {s.name: whole.poses[s.name] for s in (pelvis, thigh)}
        bones = {name: (pose_rotations(p).as_matrix(), p[:, :3]) for name, p in poses.items()}
        truth = Estimate(
            "simulated",
            whole.times,
            segments=(pelvis, thigh),
            joints={"hip_l": whole.joints["hip_l"]},
            diagnostics={"bones": bones, "shafts": {"thigh_l": bones["thigh_l"][0][:, :, 2]}},
        )
        own = recording.select(labels=[*pelvis.markers, *thigh.markers])
        yield with_learned_model(Trial(f"person {number}'s hip", own, truth, simulated=True))


def person(seed: int) -> Trial:
    """One who stands in for real people, with a static trial and a second one."""
    whole, true = synthetic.human(6.0, 30.0, seed=seed, hinges=True)
    half = slice(whole.frames // 2)
    legs = {x: own[half] for x, own in true.joints.items() if x[:-2] in ("hip", "knee", "ankle")}
    angles = {x: own[half] for x, own in true.angles.items() if x[:-2] in ANGLES}
    known = Estimate(
        "simulated", whole.times[half], segments=true.segments, joints=legs, angles=angles
    )
    inputs = {"static": whole.select(slice(1)), "second": whole.select(slice(half.stop, None))}
    return Trial("person", whole.select(half), known, simulated=True, inputs=inputs)
