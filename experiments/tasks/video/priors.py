"""The fit of the priors for one camera: human posture, and the weights of the depth cues."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.riemannian.tuning import TUNING, CueWeights
from estimators.video.posture import PAIRS, load_postures, symmetric
from experiments.datasets.cmu import ACKNOWLEDGEMENT
from experiments.task import Context, Result, Task
from experiments.tasks.leonardos import people
from experiments.tasks.video.cues import examples, expected_error, fit_cues
from experiments.tasks.video.postures import as_rows, fit_postures, keypoint_motion, postures

_USE = "posture.csv goes to estimators/video, and the weights to estimators/riemannian/tuning.py."


@dataclass
class Priors(Task):
    """Fits the priors to CMU's motions, and compares them with those that kinefit ships.

    Attributes:
        trials: for the posture; with none at hand, a person is simulated.
        components: of each mixture, before their mirror images are added.
        blur: radians added to the mixtures' spreads.
        cue_trials: for the cues, which are filmed as in `lift_cmu` but with no first pose.
        clips, frames: the most clips of each of those, and their length.
        shrinkage: metres of error that a factor of e in a cue's weight must gain.
        iterations: the most evaluations of the cues' error.
    """

    trials: Sequence[str] = ()
    components: int = 2
    blur: float = 0.2
    cue_trials: Sequence[str] = ()
    clips: int = 5
    frames: int = 500
    shrinkage: float = 2e-3
    iterations: int = 8
    uses = ("dataset",)

    def __post_init__(self) -> None:
        self.at_least(components=1, blur=0.01, clips=1, frames=20, shrinkage=1e-9, iterations=1)

    def run(self, context: Context) -> Result:
        files = context.cmu(self.trials, (".amc", ".bvh"))
        motions = {trial: people.read_motion(path) for trial, path in files.items()}
        motions = motions or {"simulated": people.simulate_motion(self.frames, context.seed)}
        named = [keypoint_motion(motion) for motion in motions.values()]
        mixtures, rows = fit_postures(named, self.components, self.blur), []
        samples = np.concatenate([postures(motion)[:, ::10] for motion in named], axis=1)
        for pair, own, shipped, seen in zip(PAIRS, mixtures, load_postures(), samples, strict=True):
            fitted = symmetric(own.weights, own.means, own.scales)
            rows.append((f"{pair}_cost", fitted.cost(seen).mean(), shipped.cost(seen).mean()))
        shots = (
            people.shoot(clip, context.rng(*trial.encode(), i), initial_noise=None)
            for trial in [name for name in self.cue_trials if name in motions] or motions
            for i, clip in enumerate(people.clips(motions[trial], self.frames, self.clips))
        )
        cases = list(examples(shots))
        weights = fit_cues(cases, self.shrinkage, self.iterations)
        rows += zip(CueWeights._fields, weights, TUNING.cues, strict=True)
        ours, theirs = (expected_error(np.array(w), cases)[0] for w in (weights, TUNING.cues))
        rows.append(("cue_error_mm", 1000 * ours, 1000 * theirs))
        return Result(
            [dict(zip(("quantity", "fitted", "shipped"), row, strict=True)) for row in rows],
            {name: fitted for name, fitted, _ in rows},
            data=f"real: {', '.join(files)}" if files else "simulated",
            notes=[_USE, *([ACKNOWLEDGEMENT] if files else [])],
            details={"posture": list(as_rows(mixtures))},
        )
