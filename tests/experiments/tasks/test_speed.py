"""What the benchmark reports, not how fast anything is."""

import numpy as np
import pytest

import synthetic
from experiments.peers import Tracked
from experiments.task import Context
from experiments.tasks.speed import Speed, commands, trackers
from experiments.tasks.speed.timing import Cost, command_cost
from kinefit import InputError


def test_only_the_chosen_sections_run_and_give_accuracy_beside_speed():
    result = Speed(["calibration", "horn", "monocular"], frames=60, repeats=1).run(Context())
    assert list(result.tables) == ["calibration", "horn", "monocular"]
    assert result.tables["calibration"]["states"][0] == 61
    ours, scipys = result.tables["horn"]["angle_error_deg"]
    assert ours == pytest.approx(scipys)
    assert result.tables["monocular"]["joint_error_mm"].lt(300).all()


def test_ratios_are_to_the_fastest_peer_and_a_missing_one_is_named(monkeypatch):
    def run_peer(peer, model, recording, start):
        """mink is quick and stands still; momentum is slow and exact."""
        truth = synthetic.human(recording.frames / 120).truth.motion
        return (
            Tracked(0 * truth + start, 1e-9, "1")
            if peer == "mink"
            else Tracked(truth + 1e-6, 1.0, "1")
        )

    monkeypatch.setattr(trackers, "is_installed", ("mink", "momentum_10hz").__contains__)
    monkeypatch.setattr(trackers, "run_peer", run_peer)
    result = Speed(["tracking"], frames=20, repeats=1).run(Context())
    table = result.tables["tracking"]
    assert list(table["case"])[-1] == "pinocchio: not installed"
    rate = table["frames_per_s"][0]
    assert result.metrics["tracking_over_fastest_peer"] == pytest.approx(rate / 1e9)
    assert result.metrics["tracking_over_low_pass_momentum"] == pytest.approx(rate)
    assert result.metrics["tracking_over_fastest_peer"] < 1
    assert result.metrics["tracking_over_low_pass_momentum"] >= 1.5
    assert result.metrics["tracking_angle_error_over_best_peer"] > 1


def test_scaling_varies_one_size_at_a_time(monkeypatch):
    def measure(frames, links, each, repeats, seed, blind):
        sizes = {"frames": frames, "markers": links * each, "joints": links - 1}
        return sizes | {"tracking_s": frames * (links - 1), "automatic_s": frames**2}

    monkeypatch.setattr("experiments.tasks.speed.scaling._measure", measure)
    result = Speed(["scaling"], frame_counts=[400, 100], marker_counts=[300]).run(Context())
    assert result.metrics == pytest.approx(
        {
            "tracking_cost_of_ten_times_the_frames": 10,
            "automatic_cost_of_ten_times_the_frames": 100,
            "tracking_cost_of_ten_times_the_joints": 10,
            "automatic_cost_of_ten_times_the_joints": 1,
        }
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


def test_another_checkout_runs_its_own_code(tmp_path):
    (tmp_path / "experiments").mkdir()
    (tmp_path / "experiments/__init__.py").touch()
    (tmp_path / "experiments/cli.py").write_text("def main():\n    open('ran', 'w').close()\n")
    command_cost("fit", checkout=tmp_path)
    assert (tmp_path / "ran").exists()


def test_a_fit_is_set_beside_the_baselines(tmp_path, monkeypatch):
    def cost(*words, environment=None, checkout=None):
        return Cost(9.0 if checkout else 5.0 if "--cores" in words else 3.0, 6.0, 0.4)

    monkeypatch.setattr(commands, "command_cost", cost)
    clinical = tmp_path / "walk.trc", tmp_path / "static.trc"
    rows, metrics = commands.commands(tmp_path / "trial.c3d", clinical, 2, 0, tmp_path)
    assert metrics["fit_over_baseline"] == metrics["fit_human_over_baseline"] == 3.0
    assert {row["case"]: row["wall_s"] for row in rows}["fit trial.c3d, one core"] == 5.0
