"""The skin prior on all labs and with each left out, and the sizes of the simulator's skin."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from experiments.datasets import real, simulated
from experiments.datasets.bone import bone_trials
from experiments.task import Context, Result, Task
from experiments.tasks.references.evidence import Evidence, evidence, shift_and_turn
from experiments.tasks.references.prior import fit_prior


def _simulator_sizes(own: Evidence) -> Iterator[dict[str, object]]:
    """Each part of the skin's motion, split into what follows the joint and what does not."""
    for segment in own.displacements:
        whole, left = shift_and_turn(own, segment)
        parts = {"shift_m": whole[:, :3], "turn_rad": whole[:, 3:], "own_m": left}
        swings = own.swings[:, 0]
        for part, values in parts.items():
            following = swings @ np.linalg.lstsq(swings, values)[0]
            row = {"following": np.mean(following**2), "wobble": np.mean((values - following) ** 2)}
            yield row | {"lab": own.lab, "part": part, "swing": np.mean(swings**2) * 3}


@dataclass
class SkinPriorFit(Task):
    """The skin prior on all labs, and with each left out; and the simulator's sizes."""

    def run(self, context: Context) -> Result:
        every = [*bone_trials(context.shared), *real.gait_sessions(context.shared)]
        found = [evidence(trial) for trial in every or simulated.hips(context.seed)]
        labs = ["none", *dict.fromkeys(own.lab for own in found)]
        rows = pd.DataFrame(
            {"left_out": lab} | asdict(fit_prior([own for own in found if own.lab != lab]))
            for lab in labs
        )
        parts = pd.DataFrame(row for own in found for row in _simulator_sizes(own))
        means = parts.groupby(["part", "lab"]).mean().groupby("part").mean()
        sizes = (
            pd.DataFrame({"per_rad": means.following / means.swing, "wobble": means.wobble}) ** 0.5
        )
        return Result(
            rows,
            rows.drop(columns="left_out").iloc[0].to_dict(),
            data=f"real: {', '.join(labs[1:])}" if every else "simulated",
            notes=real.notes_on(["bone", "opensim"] if every else [], []),
            tables={"priors": rows, "simulator": sizes.reset_index()},
        )
