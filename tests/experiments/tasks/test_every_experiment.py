import json

import pandas as pd
import pytest

from estimators.methods.groups import choices
from experiments.tasks.papers import paper_experiments

# What holds even at the quick size: experiment -> metric -> its range.
EXPECTED = {
    "horn_noise": {"rotation_worst_deviation": (0, 0.12)},
    "aguiar_fig2": {"simulated person: topology_exact": (1, 1)},
    "aguiar_fig4": {"simulated person: distance_mm": (0.1, 15)},
    "aguiar_fig5": {"aguiar_percent_of_height": (0.01, 3), "kirk_percent_of_height": (0.01, 7)},
    "todorov_fig5": {
        "default.diverged": (0, 0),
        "default.constant_coverage": (0.85, 1),
        "default.angle_coverage": (0.92, 0.98),
        "published_converged.state_coverage": (0.9, 0.99),
    },
    "todorov_fig6": {"axes_distance_mm": (15, 25), "median_r2": (0.99, 1)},
    "todorov_fig7": {"default.marker_rms_mm": (0.2, 0.4), "default.state_r2": (0.97, 1)},
    "benchmark": {
        "simulation.synthetic.simulated.automatic.joint_error_mm": (0.1, 10),
        "simulation.synthetic.simulated.gauss_newton.failed": (0, 0),
        # It cannot take gaps.
        "simulation.synthetic, 10% of samples in gaps.simulated.skeleton_learning.failed": (1, 1),
    },
    "initialisation": {
        f"simulation.from {start}.simulated.gauss_newton.joint_off_axis_mm": (0.1, 5)
        for start in ("zero", "perturbed", "learned")
    },
}


@pytest.mark.parametrize("name", [name for name in choices("experiment") if name != "papers"])
def test_it_runs_at_the_quick_size_with_no_real_data(kinefit_run, workplace, name):
    status, text = kinefit_run(f"experiment={name}", "size=quick")
    assert status == 0, text
    out = workplace / "outputs" / name
    stored = json.loads((out / "metrics.json").read_text())
    figures = {path.stem for path in out.glob("*.png")}
    assert len(pd.read_csv(out / "results.csv"))
    assert stored["metrics"]
    assert stored["data"].startswith("simulated")
    assert figures == {path.stem for path in out.glob("*.pdf")}
    metrics = pd.json_normalize(stored["metrics"]).iloc[0]
    for metric, (low, high) in EXPECTED.get(name, {}).items():
        assert low <= metrics[metric] <= high, metric
    if name in (*paper_experiments(), "benchmark", "initialisation"):
        assert figures
    if name in paper_experiments():
        assert bool(stored["claims"]) == (name != "horn_noise")  # whose notes claim nothing
        assert all(stem.startswith(name) for stem in figures), "they share a folder in papers"


def test_cmus_skeleton_is_compared_in_the_markers_axes(kinefit_run, shared):
    words = ("dataset=cmu", "dataset.trials=[02_05]", f"shared={shared}", "out=out")
    status, text = kinefit_run("experiment=aguiar_fig4", *words)
    assert status == 0
    assert "real: 02_05" in text
    assert "NSF EIA-0196217" in text
    distances = pd.read_csv("out/results.csv").distance_mm
    assert len(distances) == 12
    assert distances.min() < 60
