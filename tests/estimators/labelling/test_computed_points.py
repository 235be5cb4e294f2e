import numpy as np
from scipy.spatial.transform import Rotation

import kinefit


def test_a_foot_models_axes_are_told_from_markers_by_their_exact_right_angles():
    generator = np.random.default_rng(0)
    corner = np.vstack([np.zeros(3), 100 * np.eye(3)])
    turned = np.stack([own.apply(corner) for own in Rotation.random(50, generator)]) + 500
    cluster = turned + 300 + generator.normal(0, 0.2, turned.shape)
    points = {f"LHDF{k}": turned[:, k].round(2) for k in range(4)}
    points |= {f"LTH{k}": cluster[:, k] for k in range(4)}
    recording = kinefit.read(points, units="mm", rate=100)
    assert recording.labels == ("LTH0", "LTH1", "LTH2", "LTH3")
    assert all("axis" in recording.ignored[f"LHDF{k}"] for k in range(4))
