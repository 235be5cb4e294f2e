import math

import matplotlib
import numpy as np
import pytest

import kinefit
from kinefit import Estimate, InputError
from kinefit.uncertainty import ErrorSource

TIMES = np.arange(200) / 100


def trial(phase=0.0, constant=1.0):
    knee, centre = np.sin(6 * TIMES + phase), np.outer(TIMES, [1.0, 2.0, 3.0])
    return Estimate(
        "made up",
        TIMES,
        angles={"hip": 0.5 * knee, "knee": knee},
        angles_std={"hip": np.full(200, 0.01), "knee": np.full(200, 0.01)},
        joints={"centre": centre},
        joints_std={"centre": np.full((200, 3), 0.001)},
        constants={"length": constant},
    )


def loaded(estimate):
    loadings = 0.05 * np.random.default_rng(0).standard_normal((9, 5, 4))
    return ErrorSource.from_loadings("gain", "skin", estimate, np.linspace(0, 2, 9), loadings)


def every_kind(estimate):
    zero = ErrorSource("zero", "zero", angles={"knee": 0.03}, joints={"centre": 0.01})
    drift = ErrorSource("drift", "noise", angles={"knee": 0.04 * TIMES}, memory=0.3)
    return estimate.with_errors(zero, drift, loaded(estimate))


@pytest.mark.parametrize("estimate", [trial(), every_kind(trial())], ids=["bare", "structured"])
def test_the_draws_have_the_values_mean_and_the_standard_errors_spread(estimate):
    for name, drawn in (estimate.draw_angles(3000) | estimate.draw_joints(3000)).items():
        value = {**estimate.angles, **estimate.joints}[name]
        scores = (drawn - value) / {**estimate.angles_std, **estimate.joints_std}[name]
        np.testing.assert_allclose(scores.mean(axis=0), 0, atol=0.09)
        np.testing.assert_allclose(scores.std(axis=0), 1, atol=0.06)


def test_sources_add_in_squares_and_make_the_budget():
    zero = ErrorSource("zero", "zero", angles={"knee": 0.02})
    before = trial()
    after = before.with_errors(zero, ErrorSource("skin", "skin", angles={"knee": 0.02}, memory=1))
    np.testing.assert_allclose(after.angles_std["knee"], 0.03)
    np.testing.assert_allclose(before.angles_std["knee"], 0.01)
    assert after.error_budget() == {
        "knee": pytest.approx({"zero": 0.02, "skin": 0.02, "noise": 0.01})
    }
    with pytest.raises(InputError, match="name of its own"):
        after.with_errors(zero)


@pytest.mark.parametrize(
    ("memory", "constant", "between"),
    [(None, 1.0, 1), (None, 2.0, 0), (math.inf, 1.0, 0), (0.2, 1.0, 0)],
    ids=["shared", "another subject", "an offset in each trial", "slow"],
)
def test_trials_of_a_subject_share_only_what_has_no_memory(memory, constant, between):
    source = ErrorSource("cause", "zero", angles={"knee": 1.0}, memory=memory)
    a, b = (e.with_errors(source).draw_angles(2000)["knee"] for e in (trial(), trial(1, constant)))
    assert np.corrcoef(a[:, 50], b[:, 50])[0, 1] == pytest.approx(between, abs=0.07)
    within = np.exp(-1) if memory == 0.2 else 1
    assert np.corrcoef(a[:, 50], a[:, 70])[0, 1] == pytest.approx(within, abs=0.07)


def test_loadings_tie_angles_and_centres_together():
    estimate = trial().with_errors(source := loaded(trial()))
    knee, centre = estimate.draw_angles(4000)["knee"], estimate.draw_joints(4000)["centre"]
    expected = source.loadings[1, 1] @ source.loadings[4, 3]
    assert np.cov(knee[:, 25], centre[:, 100, 1])[0, 1] == pytest.approx(expected, abs=6e-4)
    assert abs(expected) > 2e-3


def test_a_draw_is_the_same_however_it_is_asked_for_and_after_storage(tmp_path):
    estimate = every_kind(trial())
    kinefit.save_estimate(estimate, tmp_path / "estimate.npz")
    again = kinefit.load_estimate(tmp_path / "estimate.npz").draw_angles(3, 5, names=["knee"])
    np.testing.assert_allclose(again["knee"], estimate.draw_angles(10, seed=5)["knee"][:3])
    assert not np.allclose(again["knee"], estimate.draw_angles(3, seed=6)["knee"])


def test_what_cannot_be_drawn_says_why():
    with pytest.raises(InputError, match="no standard errors of angles"):
        trial().replace(angles_std={}).draw_angles(5)
    with pytest.raises(InputError, match="count must be"):
        trial().draw_angles(0)
    with pytest.raises(InputError, match="kne"):
        trial().draw_angles(5, names=["kne"])


def test_a_dataframe_has_the_columns_and_units_of_the_files():
    estimate = trial()
    table = estimate.to_dataframe()
    assert list(table) == ["time", "hip", "hip_std", "knee", "knee_std"]
    np.testing.assert_array_equal(table.knee, estimate.angles["knee"])
    np.testing.assert_array_equal(estimate.to_dataframe("joints").centre_y, 2 * TIMES)
    with pytest.raises(InputError, match="no segment poses"):
        estimate.to_dataframe("poses")


def test_a_plot_shows_degrees_and_the_band():
    matplotlib.use("agg")
    (axes,) = trial().plot("knee").axes
    assert axes.lines[0].get_ydata().max() == pytest.approx(57.3, abs=0.1)
    top = axes.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(np.degrees(1 + 1.96 * 0.01), abs=0.1)
