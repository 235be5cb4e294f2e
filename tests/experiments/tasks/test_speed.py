"""What the benchmark reports, not how fast anything is."""

import numpy as np
import pytest

from experiments.task import Context
from experiments.tasks.speed import Speed, trackers
from experiments.tasks.speed.timing import command_cost
from kinefit import InputError


def test_only_the_chosen_sections_run_and_give_accuracy_beside_speed():
    result = Speed(["calibration", "horn", "monocular"], frames=60, repeats=1).run(Context())
    assert list(result.tables) == ["calibration", "horn", "monocular", "targets"]
    assert result.tables["calibration"]["states"][0] == 61
    ours, scipys = result.tables["horn"]["angle_error_deg"]
    assert ours == pytest.approx(scipys)
    assert result.tables["monocular"]["joint_error_mm"].lt(300).all()


def test_ratios_are_to_the_fastest_peer_and_a_missing_one_is_named(monkeypatch):
    peers = {
        "mink": {"case": "mink", "frames_per_s": 1e9, "angle_error_deg": 100.0},
        "biorbd": {"case": "biorbd", "frames_per_s": 1.0, "angle_error_deg": 0.001},
    }
    monkeypatch.setattr(trackers, "is_installed", peers.__contains__)
    monkeypatch.setattr(trackers, "_peer", lambda peer, trial, repeats: peers[peer])
    result = Speed(["tracking"], frames=20, repeats=1).run(Context())
    table, targets = result.tables["tracking"], result.tables["targets"].set_index("metric")
    assert list(table["case"])[-1] == "opensim: not installed"
    assert result.metrics["tracking_over_fastest_peer"] == table["frames_per_s"][0] / 1e9
    assert targets["outcome"]["tracking_over_fastest_peer"] == "MISSED"
    assert targets["outcome"]["angle_error_over_fastest_peer"] == "met"
    assert targets["outcome"]["angle_error_over_best_peer"] == "MISSED"


def test_scaling_varies_one_size_at_a_time(monkeypatch):
    def measure(frames, links, each, repeats, seed):
        sizes = {"frames": frames, "markers": links * each, "joints": links - 1}
        return sizes | {"tracking_s": frames, "automatic_s": frames**2}

    monkeypatch.setattr("experiments.tasks.speed.scaling._measure", measure)
    result = Speed(["scaling"], frame_counts=[400, 100], marker_counts=[300]).run(Context())
    assert result.metrics == pytest.approx(
        {"tracking_cost_of_ten_times_the_frames": 10, "automatic_cost_of_ten_times_the_frames": 100}
    )
    assert list(result.rows["markers"][:3]) == [60, 60, 300]
    assert list(result.figures) == ["speed_scaling"]


def test_a_commands_memory_is_its_own():
    ballast = np.ones(30_000_000)
    assert 0.003 < command_cost("--help").peak_gb < ballast.nbytes / 1e9


@pytest.mark.parametrize("settings", [{"sections": ["horm"]}, {"sections": []}, {"peers": ["x"]}])
def test_a_wrong_name_lists_the_right_ones(settings):
    with pytest.raises(InputError, match="Choose from"):
        Speed(**settings)
