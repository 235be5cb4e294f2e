import numpy as np
import pandas as pd

from experiments.datasets.gait_lab import sessions


def test_the_reference_agrees_with_opensim_and_with_anatomy(shared):
    found = {session.name: session for session in sessions(shared)}
    assert list(found) == ["subject01", "subject02", "rajagopal"]
    for session in found.values():
        for side in "lr":
            hip, knee, ankle = (session.joints[f"{j}_{side}"] for j in ("hip", "knee", "ankle"))
            lengths = np.linalg.norm([hip - knee, knee - ankle], axis=2)
            assert (np.abs(lengths - 0.43) < 0.07).all()
    mot = shared / "data" / "opensim" / "subject01_walk1_ik.mot"
    table = pd.read_csv(
        mot, sep=r"\s+", skiprows=mot.read_text().split("\n").index("endheader") + 1
    )
    theirs = {
        "hip_flexion_l": table.hip_flexion_l,
        "hip_adduction_l": table.hip_adduction_l,
        "hip_adduction_r": table.hip_adduction_r,
        "knee_flexion_r": -table.knee_angle_r,
        "ankle_dorsiflexion_r": table.ankle_angle_r,
    }
    walk = found["subject01"]
    for name, curve in theirs.items():
        ours = np.interp(table.time, walk.moving.times, walk.angles[name])
        assert np.corrcoef(ours, curve)[0, 1] > (0.5 if "adduction" in name else 0.9), name
