"""Imported models and exports, judged by OpenSim's own kinematics."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import kinefit
import synthetic
from estimators import Automatic, GaussNewtonEKF
from experiments.peers import is_installed, opensim_files
from experiments.peers.opensim_files import OpenSim
from experiments.task import Context, Result, Task
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.estimate import Estimate, marker_rms
from kinefit.formats.opensim.export import write_opensim
from kinefit.kinematics.animate import animate, pose_rotations
from kinefit.kinematics.cardan import Cardan
from kinefit.recording import Recording

Row = tuple[str, str, float]  # the case, the quantity and its value
_MODELS = (
    "arm26",
    "gait10dof18musc_simbody",
    "gait2354_simbody",
    "subject01_simbody",
    "Rajagopal2015_opensense",
    "Rajagopal2016",
)
_LEVER = 0.5  # metres from a body's origin, at which an error of rotation is counted


@dataclass
class OpenSimModels(Task):
    """Needs the `opensim` package. Of the real files it uses those that are in `shared`.

    Attributes:
        poses: random ones, for each model.
        trials: recordings that are fitted, with and without the human model, and exported.
    """

    poses: int = 50
    trials: Sequence[str] = ()

    def __post_init__(self) -> None:
        self.at_least(poses=1)

    def run(self, context: Context) -> Result:
        if not is_installed("opensim"):
            raise InputError("this experiment needs OpenSim: pip install opensim")
        with OpenSim() as opensim, tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            recording, truth = synthetic.human(1.0, 30.0, seed=context.seed)
            rows = [*_exported(opensim, "simulated person", truth, recording, folder)]
            simulated = len(rows)
            for path in filter(None, (context.find(f"{name}.osim") for name in _MODELS)):
                rows.append((path.stem, "worst_pose_mm", self._pose_error(opensim, path, context)))
            model, walk = map(context.find, ("subject01_simbody.osim", "subject01_walk1.trc"))
            if model and walk:
                rows += _against_inverse_kinematics(opensim, model, walk, folder)
            for path in filter(None, map(context.find, self.trials)):
                recording, human = kinefit.read(path), GaussNewtonEKF(kinefit.load_model("human"))
                for name, method in (("human", human), ("learned", Automatic())):
                    estimate = method.estimate(recording)
                    rows += _exported(opensim, f"{path.stem}, {name}", estimate, recording, folder)
        table = pd.DataFrame(rows, columns=["case", "quantity", "value"])
        metrics = {f"{case}: {quantity}": value for case, quantity, value in rows}
        data = "simulated" if len(rows) == simulated else "real, and one simulated person"
        return Result(table, metrics, data=data)

    def _pose_error(self, opensim: OpenSim, path: Path, context: Context) -> float:
        model = kinefit.load_model(path)
        draws = context.rng().uniform(-1.5, 1.5, (len(model.coordinates), self.poses))
        played = opensim(opensim_files.pose, path, dict(zip(model.coordinates, draws, strict=True)))
        angles = np.transpose([played.coordinates[name] for name in model.coordinates])
        ours = animate(model, np.arange(float(self.poses)), Cardan(model).states(angles))
        markers = ours.predicted.channels("position") if ours.predicted else {}
        errors = [np.linalg.norm(markers[name] - at, axis=1) for name, at in played.markers.items()]
        for name, poses in played.bodies.items():
            turn = (pose_rotations(poses).inv() * pose_rotations(ours.poses[name])).magnitude()
            errors.append(np.linalg.norm((poses - ours.poses[name])[:, :3], axis=1) + _LEVER * turn)
        return 1000 * float(np.max(errors))


def _against_inverse_kinematics(
    opensim: OpenSim, path: Path, walk: Path, folder: Path
) -> Iterator[Row]:
    model, recording = kinefit.load_model(path), kinefit.read(walk)
    fitted = opensim(opensim_files.inverse_kinematics, path, walk)[0].markers
    yield "subject01, OpenSim", "marker_rms_mm", _rms(fitted, recording.channels("position"))
    for case, calibrate in (("subject01, held fixed", False), ("subject01, calibrated", True)):
        estimate = GaussNewtonEKF(model, calibrate=calibrate).estimate(recording)
        yield from _exported(opensim, case, estimate, recording, folder)


def _exported(
    opensim: OpenSim, case: str, estimate: Estimate, recording: Recording, folder: Path
) -> Iterator[Row]:
    write_opensim(estimate, recording, folder)
    played, measured = opensim(opensim_files.play, folder)
    yield (
        case,
        "marker_rms_mm",
        1000 * (marker_rms(recording, estimate.predicted or recording) or 0),
    )
    yield case, "played_rms_mm", _rms(played.markers, measured)
    steps = np.abs(np.diff(list(played.coordinates.values())))
    yield case, "largest_step_deg", float(np.degrees(steps.max()))


def _rms(predicted: Mapping[str, Array], measured: Mapping[str, Array]) -> float:
    squares = [
        np.sum((at - measured[n]) ** 2, axis=1) for n, at in predicted.items() if n in measured
    ]
    return 1000 * float(np.sqrt(np.nanmean(squares)))
