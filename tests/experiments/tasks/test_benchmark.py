import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import kinefit
from estimators.methods.method import Method
from experiments.datasets.simulated import Synthetic
from experiments.task import Context, Result
from experiments.tasks.benchmark import task
from experiments.tasks.benchmark.statistics import interval, ratio_interval
from experiments.tasks.benchmark.task import Benchmark
from experiments.tasks.benchmark.trial import GROUPS, group
from experiments.tasks.benchmark.tuning import CHOSEN, GRIDS
from kinefit import Estimate, InputError
from synthetic.creatures import snowman

GUIDE = Path(__file__).parents[3] / "docs" / "own-estimator.md"
SMALL = Synthetic("snowman", duration=2, rate=20, markers=4)


def test_the_guides_own_estimator_joins(kinefit_run, workplace):
    blocks = dict(re.findall(r"(?s)```(\w+)\n(.*?)```", GUIDE.read_text())[::-1])
    (workplace / "rigid_body.py").write_text(blocks["python"])
    assert kinefit_run(*shlex.split(blocks["sh"].replace("\\\n", ""))[2:])[0] == 0
    rows = pd.read_csv("compared/results.csv").query("factor == 'baseline'").set_index("method")
    assert rows.marker_rms_mm["RigidBody"] > 20 * rows.marker_rms_mm["horn"]
    (workplace / "my_conf/estimator").mkdir(parents=True)
    (workplace / "my_conf/estimator/rigid.yaml").write_text(blocks["yaml"])
    named = ("experiment=benchmark", "--config-dir", "my_conf", "estimator=rigid", "--show")
    assert "reference_frame: 5" in kinefit_run(*named)[1]
    assert kinefit_run(*named, "estimator.reference_fram=5")[0] == 2


def benchmark_of(estimate, **settings):
    own = Method("own", type("Own", (), {"estimate": staticmethod(estimate)}), {})
    return Benchmark(**settings).run(Context(dataset=SMALL, estimator=own))


def refuse(recording):
    raise InputError("too hard")


def far_off(recording):
    shifted = recording.replace(positions=np.nan_to_num(recording.positions) + 5)
    return Estimate("far", recording.times, predicted=shifted)


@pytest.mark.parametrize(
    ("estimate", "status"),
    [
        (refuse, "refused"),
        (lambda recording: 1 / 0, "crashed"),
        (lambda recording: None, "crashed"),
        (lambda recording: Estimate("empty", recording.times), "lost"),
        (far_off, "lost"),
    ],
)
def test_failures_are_counted(estimate, status):
    result = benchmark_of(estimate, estimators=["horn"])
    assert result.rows.status.tolist() == ["ok", status]
    assert result.metrics["simulated"]["own"]["failure_rate"] == 1


def test_each_factor_harms_the_same_trial_as_much_as_it_says():
    seen = []

    def watch(recording):
        seen.append(recording.positions)
        return Estimate("watch", recording.times)

    benchmark_of(watch, noise_mm=[5], gaps=[0.25], outliers=[0.05], soft_tissue_mm=[5], markers=[2])
    _, clean, noisy, gappy, spiky, fleshy, sparse = seen
    assert np.std(noisy - clean) == pytest.approx(0.005, rel=0.1)
    assert np.isnan(gappy).mean() == 0.25
    assert (np.linalg.norm(spiky - clean, axis=2) > 0.1).mean() == 0.05
    assert 0.002 < np.std(fleshy - clean) < 0.01
    assert (clean.shape[1], sparse.shape[1]) == (20, 10)


def test_a_users_file_is_run_by_the_methods_that_apply(kinefit_run, monkeypatch):
    monkeypatch.setattr(task, "adapt", lambda model, recordings: refuse(recordings))
    kinefit.write(snowman(2).recording, "my trial.trc")
    data = ("dataset=file", "dataset.path=my trial.trc", "experiment.estimators=[horn,todorov]")
    status, text = kinefit_run("experiment=benchmark", "size=quick", *data, "out=out")
    rows = pd.read_csv("out/results.csv")
    assert status == 0
    assert "todorov was not run" in text
    assert rows[["data", "method", "status"]].to_numpy().tolist() == [["real", "horn", "ok"]] * 2
    assert 1 < rows.held_out_mm[0] < 3


def test_intervals_are_students_on_the_logarithms_and_ratios_are_paired():
    errors = np.array([1.0, 3.0, 10.0, 40.0])
    expected = stats.ttest_1samp(np.log(errors), 0).confidence_interval()
    assert interval([*errors, np.nan])[1:] == pytest.approx(np.exp(expected))
    assert ratio_interval(1.2 * errors, errors) == pytest.approx([1.2] * 3)
    assert interval([8.0, 2.0]) == pytest.approx([4.0, 2.0, 8.0])


def test_each_published_filter_is_grouped_with_ours_that_looks_as_far_ahead():
    theirs = ("todorov", "todorov_two_pass", "todorov_smoothed")
    ours = ("gauss_newton_causal", "gauss_newton_two_pass", "gauss_newton")
    for names in (theirs, ours):
        assert tuple(group(Method.named(name)) for name in names) == GROUPS[:3]


@pytest.mark.parametrize("name", ["todorov", "gauss_newton_causal"])
def test_a_causal_method_is_blind_to_later_frames(name):
    recording, truth = snowman(1, 20)
    method = Method.named(name).build(model=truth.model)
    whole, half = (method.estimate(recording.select(slice(n))).motion for n in (20, 10))
    np.testing.assert_allclose(whole[:10], half, atol=1e-9)


def test_the_chosen_settings_are_among_those_that_were_tried():
    assert {len(grid) for grid in GRIDS.values()} == {6}
    assert all(CHOSEN[name] in grid for name, grid in GRIDS.items())


def test_real_references_come_first(shared, monkeypatch):
    first = Result([], {"a": 1}, data="real: bone", tables={"summary": pd.DataFrame({"a": [1]})})
    monkeypatch.setattr(task.References, "run", lambda self, context: first)
    small = {"body": "snowman", "seeds": 1, "duration": 1, "rate": 20, "trials": []}
    result = Benchmark(["horn"], references=["pinned"], **small).run(Context(shared=shared))
    assert list(result.tables) == ["references", "simulated"]
    assert result.data.startswith("real: bone")
