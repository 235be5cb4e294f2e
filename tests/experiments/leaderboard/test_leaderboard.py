from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import kinefit
from estimators.methods.method import Method
from experiments.datasets import inertial, real, simulated
from experiments.datasets.interface import Dataset, Trial
from experiments.datasets.simulated import Synthetic
from experiments.leaderboard.entries import TUNED, Entry
from experiments.leaderboard.statistics import interval
from experiments.leaderboard.summary import pooled, summarised
from experiments.leaderboard.tracks import TRACKS
from experiments.metrics import score
from experiments.metrics.intervals import interval_scores
from experiments.metrics.tilt import complementary_tilt
from experiments.task import Context
from experiments.tasks.benchmark.task import Benchmark
from experiments.tasks.benchmark.tuning import GRIDS
from experiments.tasks.leaderboard import Leaderboard
from kinefit import Estimate, InputError
from synthetic.creatures import snowman

SMALL = Synthetic("snowman", duration=2, rate=20, markers=4)


def own(estimate):
    return Method("own", type("Own", (), {"estimate": staticmethod(estimate)}), {})


def benchmark_of(estimate, **settings):
    context = Context(dataset=SMALL, estimator=own(estimate))
    return Benchmark(hold_out=False, **settings).run(context)


def refuse(recording):
    raise InputError("too hard")


@pytest.mark.parametrize(
    ("estimate", "status"), [(refuse, "refused"), (lambda recording: 1 / 0, "crashed")]
)
def test_a_failure_is_counted_as_the_worst_error(estimate, status):
    result = benchmark_of(estimate, estimators=["score"])
    assert result.rows.status.tolist() == ["ok", status]
    assert result.metrics["simulation.synthetic.simulated.own.joint_error_mm"] == np.inf
    assert result.tables["simulation"].failed.tolist() == ["0 of 1", "1 of 1"]


def test_each_factor_harms_the_same_trial_as_much_as_it_says_and_no_label_shows():
    seen = []

    def watch(recording):
        assert all(label.startswith("P0") for label in recording.labels)
        seen.append(recording.positions)
        return Estimate("watch", recording.times)

    benchmark_of(watch, noise_mm=[5], gaps=[0.25], outliers=[0.05], soft_tissue_mm=[5], markers=[2])
    clean, noisy, gappy, spiky, fleshy, sparse = seen
    assert np.std(noisy - clean) == pytest.approx(0.005, rel=0.1)
    assert np.isnan(gappy).mean() == 0.25
    assert (np.linalg.norm(spiky - clean, axis=2) > 0.1).mean() == 0.05
    assert 0.002 < np.std(fleshy - clean) < 0.01
    assert (clean.shape[1], sparse.shape[1]) == (20, 10)


def test_a_users_file_is_real_and_says_how_it_was_cut(kinefit_run):
    kinefit.write(snowman(2).recording, "my trial.trc")
    data = ("dataset=file", "dataset.path=my trial.trc", "experiment.estimators=[horn,video]")
    status, text = kinefit_run("experiment=benchmark", "size=quick", *data, "out=out")
    rows = pd.read_csv("out/results.csv")
    assert status == 0
    assert "it needs keypoints" in text
    assert rows[["data", "method", "status"]].to_numpy().tolist() == [["real", "horn", "ok"]] * 2
    assert "30 frames at 15 Hz" in rows.trial[0]
    assert 1 < rows.gap_mm[0] < 3


@dataclass
class Centres(Dataset):
    """True centres, and nothing else."""

    def load(self, rng, shared=None):
        recording, truth = snowman(2, 20)
        between = {s.joint: truth.joints[s.joint] for s in truth.segments if s.parent}
        yield Trial("a", recording, Estimate("lab", truth.times, joints=between), split="test")


def test_a_real_data_set_with_centres_alone_is_scored_as_real():
    board = Leaderboard(["bone"], ["horn"], datasets=[])
    (trial,) = Centres().load(None)
    shifted = {name: at + np.array([0.003, 0, 0.004]) for name, at in trial.truth.joints.items()}
    method = own(lambda recording: Estimate("", recording.times, joints=shifted))
    result = board.run(Context(dataset=Centres(), estimator=method))
    assert list(result.rows) == ["track", "dataset", "split", "trial", "method", "measure", "value"]
    errors = result.rows.query("measure == 'centre_mm'").set_index("method").value
    assert errors.to_dict() == pytest.approx({"horn": np.inf, "own": 5})
    assert result.data == "real: Centres"
    truth = snowman(2, 20).truth
    assert score(truth, truth.replace(poses={}))["joint_error_mm"] == 0


def test_the_scorers_fault_is_not_the_methods():
    dataset = type("Bare", (Dataset,), {"tracks": ["bone"], "load": lambda *_: [bare]})()
    bare = Trial("a", snowman(1, 20).recording)
    result = Leaderboard(["bone"], ["horn"], datasets=[]).run(Context(dataset=dataset))
    assert result.incomplete
    assert result.tables["not_scored"].status.tolist() == ["unscored"]


def test_an_estimator_enters_where_it_can_and_is_told_why_not_elsewhere():
    tracks = [track for track in TRACKS if track not in ("simulation", "events")]
    result = Leaderboard(tracks, estimators=[]).run(Context(estimator=Method.named("score")))
    runs = result.details["runs"].query("method == 'score'").set_index("track")
    assert runs.error[runs.status != "ok"].to_dict() == {
        "labelling": "it has no method label(recording)",
        **dict.fromkeys(["one_camera", "several_cameras", "inertial"], "it needs position samples"),
    }


def test_the_baselines_score_what_they_are_defined_to():
    entries = ["flat_pose", "triangulation", "complementary", "longest_fragments", "spline"]
    tracks = ["one_camera", "several_cameras", "inertial", "labelling", "gaps"]
    runs = Leaderboard(tracks, entries).run(Context()).details["runs"]
    runs = runs[runs.method == runs.track.map(dict(zip(tracks, entries, strict=True)))]
    runs = runs.set_index("method")
    assert runs.ratio.dropna().tolist() == pytest.approx([1, 1])
    walk = inertial.simulated(0, 5.0)
    seen, errors = walk.recording, []
    for name, lag in walk.inputs["lags"]().items():
        up = complementary_tilt(seen.times, seen.gyroscopes[name], seen.accelerometers[name], lag)
        angles = np.arccos(np.sum(up * walk.truth.diagnostics["up"][name], axis=1))
        errors.append(np.degrees(np.sqrt(np.mean(angles**2))))
    assert runs.error_deg["complementary"] == pytest.approx(np.mean(errors))
    assert 0.4 < runs.right["longest_fragments"] < 0.9
    assert runs.filled["spline"] == 1


def test_one_name_means_one_method_and_a_users_config_is_known(kinefit_run, workplace):
    (workplace / "mine/estimator").mkdir(parents=True)
    settings = "_target_: estimators.SkeletonLearning\naffinity: local\nalpha: 0.002\n"
    (workplace / "mine/estimator/mine.yaml").write_text(settings)
    words = ("experiment=benchmark", "size=quick", "experiment.gaps=[]", "--config-dir=mine")
    kinefit_run(*words, "experiment.estimators=[skeleton_learning]", "out=a")
    kinefit_run(*words, "experiment.estimators=[mine]", "estimator=skeleton_learning", "out=b")
    errors = pd.concat([pd.read_csv(f"{out}/results.csv") for out in "ab"]).joint_error_mm.dropna()
    assert errors.tolist() == pytest.approx([errors.iloc[0]] * 3)
    assert all(settings in GRIDS[name] for name, settings in TUNED.items())


def test_a_sweep_is_pooled_into_the_same_tables(kinefit_run):
    words = ("experiment=benchmark", "size=quick", "experiment.gaps=[]", "experiment.estimators=[]")
    swept = ("estimator=score", "seed=0,1", "experiment.hold_out=false")
    assert kinefit_run("-m", *words, *swept, "out=out")[0] == 0
    assert pd.read_csv("out/simulation.csv").subjects.tolist() == [2]
    assert "simulation" in Path("out/index.html").read_text()
    jobs = {job: {"estimator.x": str(n)} for n, job in enumerate(Path("out").glob("seed=*"))}
    assert set(pooled(jobs).method) == {"score, x=0", "score, x=1"}


def test_a_subject_counts_once_and_differences_are_paired():
    about = {"track": "bone", "dataset": "d", "split": "s", "data": "real", "error": ""}
    runs = pd.DataFrame(
        about
        | {"trial": str(n), "subject": subject, "method": method, "used_for_tuning": False}
        | {"status": "ok", "centre_mm": error + more}
        for n, (subject, error) in enumerate([*[("a", 90)] * 5, ("b", 10), ("c", 20)])
        for method, more in (("first", 0), ("second", 1))
    )
    table = summarised(runs).tables["bone"]
    assert table.centre_mm[0] == "20.0 (10.0 to 90.0)"
    assert table.difference[1] == "1.00 (1.00 to 1.00) from first"


@pytest.mark.parametrize("count", [6, 9, 20])
def test_intervals_are_scipys(count):
    values = np.random.default_rng(count).lognormal(size=count)
    signs = stats.quantile_test(values).confidence_interval()
    assert interval(values, median=True) == pytest.approx([np.median(values), *signs])
    student = stats.ttest_1samp(values, 0).confidence_interval()
    assert interval(values, median=False)[1:] == pytest.approx(student)


def test_the_crps_is_its_integral_and_honest_bars_win():
    below = integrate.quad(lambda x: stats.norm.cdf(x, 0, 2) ** 2, -np.inf, 3)[0]
    above = integrate.quad(lambda x: stats.norm.sf(x, 0, 2) ** 2, 3, np.inf)[0]
    assert interval_scores(np.array([3.0]), 2.0)["crps"] == pytest.approx(below + above)
    errors = np.random.default_rng(0).standard_normal(5000)
    none, narrow, honest, wide = (interval_scores(errors, std)["crps"] for std in (None, 0.5, 1, 2))
    assert none == pytest.approx(np.abs(errors).mean())
    assert honest < min(none, narrow, wide)


@pytest.mark.parametrize("name", ["todorov", "gauss_newton_causal"])
def test_a_causal_method_is_blind_to_later_frames(name):
    recording, truth = snowman(1, 20)
    method = Method.named(name).build(model=truth.model)
    whole, half = (method.estimate(recording.select(slice(n))).motion for n in (20, 10))
    np.testing.assert_allclose(whole[:10], half, atol=1e-9)


def test_kinefits_own_entry_is_what_users_get():
    trial = next(simulated.hips(0))
    assert Entry.named("automatic").run(trial.recording, {}, False).verdict
    with pytest.raises(InputError, match="a row for each frame"):
        replace(trial, recording=trial.recording.select(slice(5)))


def test_the_clinics_references_are_anatomical_and_hidden(shared):
    trials = list(real.clinics(shared))
    assert len({trial.subject for trial in trials}) == 7
    for trial in trials:
        hip, knee, ankle = (trial.truth.joints[f"{x}_r"] for x in ("hip", "knee", "ankle"))
        bend = np.linalg.norm(np.cross(hip - knee, knee - ankle), axis=1)
        assert np.corrcoef(bend, trial.truth.angles["knee_flexion_r"])[0, 1] > 0.95
        assert 45 < np.degrees(trial.truth.angles["knee_flexion_r"].max()) < 80
        assert not {"RFEP", "RFEO", "RTIO"} & set(trial.recording.labels)


def test_opensims_pipeline_lands_near_the_gait_labs_model(shared):
    board = Leaderboard(["gait_lab"], ["opensim"], ["opensim"], most_trials=1)
    (run,) = board.run(Context(shared=shared)).details["runs"].itertuples()
    assert run.centre_mm < 35
    assert run.flexion_deg < 4
