"""OpenSense's own tools on a file of orientations. Call this through `opensim_files.OpenSim`."""

from pathlib import Path

import numpy as np

from kinefit.arrays import Array


def joint_angles(
    model: Path, static: Path, moving: Path, scratch: Path, stop: float
) -> dict[str, Array]:
    """Coordinate -> radians for each frame up to `stop` seconds, with the example's settings."""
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
    placer.getCalibratedModel().printToXML(str(scratch / "calibrated.osim"))
    tool = opensim.IMUInverseKinematicsTool()
    tool.set_model_file(str(scratch / "calibrated.osim"))
    tool.set_orientations_file(str(moving))
    tool.set_sensor_to_opensim_rotations(z_up)
    tool.set_results_directory(str(scratch))
    tool.set_report_errors(False)
    tool.set_time_range(0, 0.0)
    tool.set_time_range(1, stop)
    tool.run(False)
    table = opensim.TimeSeriesTable(str(next(scratch.glob("*.mot"))))
    return dict(
        zip(table.getColumnLabels(), np.radians(table.getMatrix().to_numpy().T), strict=True)
    )
