"""OpenSense's own tools on sensors' orientations."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from experiments.peers.opensim_files import OpenSim
from experiments.peers.opensim_scaling import human_angles
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.recording import Recording


class Setup(NamedTuple):
    """Rajagopal's model; sensor -> its name there; one frame in how many is solved; and the axis
    of the pelvis's sensor that points forward."""

    model: Path
    names: Mapping[str, str]
    stride: int
    forward: str


def estimate(recording: Recording, static: Recording, opensim: Setup) -> Estimate:
    """The angles, NaN between the frames that are solved."""
    titles = "\t".join(["time", *opensim.names.values()])
    head = f"DataType=Quaternion\nversion=3\nendheader\n{titles}"
    with OpenSim() as call, tempfile.TemporaryDirectory() as scratch:
        files = Path(scratch, "static.sto"), Path(scratch, "moving.sto")
        for path, own in zip(files, (static, recording), strict=True):
            table = np.column_stack([own.times, *(own.orientations[x] for x in opensim.names)])
            row = "%.6f" + "\t%.9f,%.9f,%.9f,%.9f" * len(opensim.names)
            np.savetxt(path, table[:: opensim.stride], row, header=head, comments="")
        solved = call(joint_angles, opensim.model, *files, Path(scratch), "", opensim.forward)
    angles = {name: np.full(recording.frames, np.nan) for name in solved}
    for name, values in solved.items():
        angles[name][:: opensim.stride] = values
    return Estimate("opensense", recording.times, angles=human_angles(angles))


def joint_angles(
    model: Path, static: Path, moving: Path, scratch: Path, unlocked: str, forward: str = "z"
) -> dict[str, Array]:
    """Coordinate -> radians for each frame, with the settings of OpenSense's example.

    Coordinates whose names start with `unlocked`, if that is given, are freed first.
    Call it through `OpenSim`.
    """
    import opensim

    opensim.Logger.removeFileSink()
    opensim.Logger.setLevelString("off")
    z_up = opensim.Vec3(-np.pi / 2, 0, 0)
    placer = opensim.IMUPlacer()
    placer.set_model_file(str(model))
    placer.set_orientation_file_for_calibration(str(static))
    placer.set_sensor_to_opensim_rotations(z_up)
    placer.set_base_imu_label("pelvis_imu")
    placer.set_base_heading_axis(forward)
    placer.run(False)
    calibrated = placer.getCalibratedModel()
    for coordinate in calibrated.getCoordinateSet():
        if unlocked and coordinate.getName().startswith(unlocked):
            coordinate.set_locked(False)
    calibrated.printToXML(str(scratch / "calibrated.osim"))
    tool = opensim.IMUInverseKinematicsTool()
    tool.set_model_file(str(scratch / "calibrated.osim"))
    tool.set_orientations_file(str(moving))
    tool.set_sensor_to_opensim_rotations(z_up)
    tool.set_results_directory(str(scratch))
    tool.set_report_errors(False)
    tool.set_time_range(0, -1e9)
    tool.set_time_range(1, 1e9)
    tool.run(False)
    table = opensim.TimeSeriesTable(str(next(scratch.glob("*.mot"))))
    return dict(
        zip(table.getColumnLabels(), np.radians(table.getMatrix().to_numpy().T), strict=True)
    )
