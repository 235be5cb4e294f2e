"""OpenSense's own tools on a file of orientations. Call this through `opensim_files.OpenSim`."""

from pathlib import Path

import numpy as np

from kinefit.arrays import Array


def joint_angles(
    model: Path, static: Path, moving: Path, scratch: Path, unlocked: str
) -> dict[str, Array]:
    """Coordinate -> radians for each frame, with the settings of OpenSense's example.

    Coordinates whose names start with `unlocked`, if that is given, are freed first.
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
    placer.set_base_heading_axis("z")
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
