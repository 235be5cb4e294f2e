import numpy as np
import pytest

from experiments.task import Context
from experiments.tasks.todorov import chain
from experiments.tasks.todorov.hand import Hand


def test_a_diverged_run_is_counted_and_left_out_only_where_the_paper_leaves_it_out(monkeypatch):
    real, calls = chain.two_passes, []

    def first_is_lost(model, recording):
        passes = real(model, recording)
        calls.append(recording)
        lost = passes.tracking.replace(motion=np.zeros_like(passes.tracking.motion))
        return passes._replace(tracking=lost) if len(calls) == 1 else passes

    monkeypatch.setattr(chain, "two_passes", first_is_lost)
    result = chain.Chain(runs=3, duration=10).run(Context())
    counts = {name: (own["runs"], own["diverged"]) for name, own in result.metrics.items()}
    assert counts == {"published": (3, 1), "published_converged": (2, 0), "default": (3, 0)}
    assert result.claims[0].verdict == "not reproduced"


def test_a_whole_turn_is_no_error_in_an_angle_but_is_one_in_a_position():
    truth = chain.chain_trial(0, 1).truth
    turned = truth.replace(
        angles={name: values + 2 * np.pi for name, values in truth.angles.items()},
        angles_std=dict.fromkeys(truth.angles, np.ones(len(truth.times))),
    )
    errors = chain._Run(truth, turned, turned).scaled_errors()[:, 0]
    assert errors == pytest.approx([2 * np.pi] * 3 + [0] * 5, abs=1e-9)


def test_the_real_hand_keeps_its_states_with_half_the_samples_removed(shared):
    path = shared / "data/hand/todorov_hand_data.mat"
    result = Hand(path, missing=[0.5]).run(Context())
    assert result.data.startswith("real")
    assert result.metrics["default"]["state_r2"] >= 0.97
    assert result.metrics["published"]["marker_rms_mm"] == pytest.approx(0.37, abs=0.02)
