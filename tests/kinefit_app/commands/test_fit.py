import json
import re
import subprocess
import sys

import bvhio
import ezc3d
import numpy as np
import pandas as pd
import pytest

import estimators
import kinefit
import synthetic
from kinefit_app.cli import main
from synthetic.trees import random_tree

USUAL = {"summary.json", "model.yaml", "joints.csv", "markers.csv", "angles.csv", "report.html"}
USUAL |= {"joints_std.csv", "markers_std.csv"}
MODEL = random_tree(3, (4, 4), hinges=0.0)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Two trials of one name, and their true model."""
    monkeypatch.chdir(tmp_path)
    for seed, day in enumerate(("monday", "friday")):
        (tmp_path / day).mkdir()
        kinefit.write(synthetic.simulate(MODEL, 8, 30, seed=seed).recording, f"{day}/walk.c3d")
    kinefit.save_model(MODEL, "true.yaml")
    return tmp_path


def fit(words, file="monday/walk.c3d"):
    return main(["fit", file, "--out", "out", *words.split()])


def files(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*.*")}


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_six_files_whose_marker_rms_can_be_recomputed(folder, capsys):
    assert fit("") == 0
    assert set(files(folder / "out")) == USUAL
    recording, markers = kinefit.read("monday/walk.c3d"), pd.read_csv("out/markers.csv")
    columns = [f"{label}_{axis}" for label in recording.labels for axis in "xyz"]
    errors = markers[columns].to_numpy().reshape(recording.positions.shape) - recording.positions
    found = summary(folder / "out")
    assert found["marker_rms_m"] == pytest.approx((3 * (errors**2).mean()) ** 0.5, rel=1e-4)
    assert found["marker_rms_m"] < 0.002
    assert {frozenset(s["markers"]) for s in found["segments"]} == {
        frozenset(segment.markers) for segment in MODEL.segments
    }
    assert "report.html" in capsys.readouterr().out


def test_a_model_is_calibrated_once_and_then_held(folder):
    assert fit("--model true.yaml") == 0
    calibrated = kinefit.load_model("out/model.yaml")
    assert (calibrated.parameters.value != MODEL.parameters.value).any()
    assert main(["fit", "friday/walk.c3d", "--model", "out/model.yaml", "--out", "next"]) == 0
    assert summary(folder / "next")["settings"]["calibrate"] is False
    assert (
        kinefit.load_model("next/model.yaml").parameters.value == calibrated.parameters.value
    ).all()


def test_the_folders_own_model_is_tracked_and_left_alone(folder):
    fit("--model true.yaml")
    edited = (folder / "out/model.yaml").read_text() + "# checked by eye\n"
    (folder / "out/model.yaml").write_text(edited)
    assert fit("--model out/model.yaml", "friday/walk.c3d") == 0
    assert (folder / "out/model.yaml").read_text() == edited
    assert summary(folder / "out")["source"] == "friday/walk.c3d"


def test_several_trials_replace_one_and_back(folder):
    fit("--model true.yaml --export all")
    (folder / "out/notes.txt").write_text("mine")
    assert fit("friday/walk.c3d --model true.yaml") == 0
    own = {f"{day}_walk/{name}" for day in ("monday", "friday") for name in USUAL - {"model.yaml"}}
    assert set(files(folder / "out")) == {"model.yaml", "index.html", "notes.txt", *own}
    assert fit("--model true.yaml --method todorov --export mot,npz") == 0
    assert set(files(folder / "out")) == {*USUAL, "notes.txt", "angles.mot", "estimate.npz"}
    assert kinefit.load_estimate("out/estimate.npz").history


@pytest.mark.parametrize(
    ("method", "made"),
    [("horn", "poses.csv"), ("skeleton-learning", "joints.csv"), ("kirk", "joints.csv")],
)
def test_a_method_leaves_out_what_it_cannot_give(folder, capsys, method, made):
    assert fit(f"--method {method}") == 0
    written, left_out = set(files(folder / "out")), set(summary(folder / "out")["left_out"])
    assert made in written
    assert left_out == USUAL - written >= {"model.yaml", "angles.csv"}
    assert "angles.csv: the fit has no joint angles" in capsys.readouterr().out


def test_an_excluded_marker_is_listed_and_not_fitted(folder):
    first, *rest = kinefit.read("monday/walk.c3d").labels
    assert fit(f"--exclude {first}") == 0
    found = summary(folder / "out")
    assert (set(found["residuals"]), list(found["ignored"])) == (set(rest), [first])


def test_a_stretch_keeps_its_ends_and_the_files_clock(folder):
    whole = kinefit.read("monday/walk.c3d")
    assert fit("--start 2.1 --stop 7.3 --export c3d,trc") == 0
    times = whole.times[63:220]
    np.testing.assert_allclose(pd.read_csv("out/angles.csv").iloc[:, 0], times, atol=1e-5)
    for kind in ("c3d", "trc"):
        (file,) = (folder / "out").glob(f"*.{kind}")
        part = kinefit.read(file).select(labels=whole.labels)
        np.testing.assert_allclose(part.times, times, atol=1e-4)
        np.testing.assert_allclose(part.positions, whole.positions[63:220], atol=0.01)


def test_trials_are_matched_by_label_not_by_column(folder):
    other = kinefit.read("friday/walk.c3d")
    other = other.select(labels=other.labels[:0:-1])
    kinefit.write(other.replace(labels=[f"S1:{label}" for label in other.labels]), "other.trc")
    assert fit("other.trc") == 0
    assert (
        max(summary(folder / "out" / trial)["marker_rms_m"] for trial in ("walk", "other")) < 0.002
    )


def test_one_subject_of_two_in_a_table_with_no_unit_or_rate(folder, capsys):
    recording = kinefit.read("monday/walk.c3d")
    titles = [f"{who}:{x}_{axis}" for who in "AB" for x in recording.labels for axis in "xyz"]
    flat = 100 * recording.positions.reshape(recording.frames, -1)
    pd.DataFrame(np.hstack([flat[::-1], flat]), columns=titles).to_csv("two.csv", index=False)
    assert fit("--model true.yaml", "two.csv") == 2
    assert "--units" in capsys.readouterr().err
    assert fit("--model true.yaml --subject B --units cm --rate 30", "two.csv") == 0
    found = pd.read_csv("out/markers.csv")
    assert found["time"].to_numpy() == pytest.approx(recording.times)
    assert np.abs(found[titles[flat.shape[1] :]].to_numpy() - flat / 100).max() < 0.01


def test_the_exported_skeleton_has_the_joints_of_the_table(folder):
    assert fit("--export bvh") == 0
    root, joints = bvhio.readAsHierarchy("out/skeleton.bvh"), pd.read_csv("out/joints.csv")
    jointed = [segment for segment in summary(folder / "out")["segments"] if segment["parent"]]
    assert jointed
    for frame in (0, 100, 239):
        root.loadPose(frame)
        theirs = {joint.Name: list(joint.PositionWorld) for joint, _, _ in root.layout()}
        for segment in jointed:
            x, y, z = (joints[f"{segment['joint']}_{axis}"][frame] for axis in "xyz")
            assert theirs[segment["name"]] == pytest.approx([x, z, -y], abs=1e-4)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path, _: path.write_bytes(b""), "empty"),
        (lambda path, _: path.write_bytes(path.read_bytes()[:5001]), "cut off"),
        (lambda path, walk: kinefit.write(walk.select(slice(3)), path), "too few frames"),
        (
            lambda path, walk: kinefit.write(walk.select(labels=walk.labels[:2]), path),
            "few markers",
        ),
    ],
)
def test_an_unusable_file_leaves_earlier_results(folder, capsys, spoil, cause):
    fit("--model true.yaml")
    spoil(folder / "friday/walk.c3d", kinefit.read("friday/walk.c3d"))
    before = files(folder)
    assert fit("", "friday/walk.c3d") == 2
    assert re.search(f"kinefit: friday/walk.c3d: .*{cause}", capsys.readouterr().err)
    assert files(folder) == before


def test_pinned_segments_keep_their_names(folder):
    pinned = list(MODEL.segments[1].markers)
    (folder / "pins.yaml").write_text(f"wing: {pinned}")
    assert fit("--segments pins.yaml") == 0
    markers = {s["name"]: s["markers"] for s in summary(folder / "out")["segments"]}
    assert sorted(markers["wing"]) == sorted(pinned)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("absent.c3d", "absent.c3d"),
        ("./monday/walk.c3d", "twice"),
        ("--method hron", "Did you mean 'horn'"),
        ("--method gauss_newton", "--model"),
        ("--method horn --model true.yaml", "finds its own"),
        ("--model true.yaml --segments pins.yaml", "--segments goes with"),
        ("--model absent.yaml", "absent.yaml"),
        ("--exclude nose", "'nose'"),
        ("--start 9", "runs from 0 to 7.96667 s"),
        ("--start 3 --stop 2", "not before"),
        ("--stop nan", "not before"),
        ("--export c3d,fbx", "'fbx'"),
        ("--out true.yaml", "is a file"),
        ("out/markers.csv", "is an input"),
    ],
)
def test_bad_input_is_refused_before_any_fit(folder, monkeypatch, capsys, words, cause):
    (folder / "out").mkdir()
    (folder / "out/markers.csv").write_text("earlier")
    before = files(folder)
    monkeypatch.setattr(estimators.Automatic, "estimate_trials", pytest.fail)
    alone = words.startswith("out/")
    assert (fit("", words) if alone else fit(words)) == 2
    assert cause in capsys.readouterr().err
    assert files(folder) == before


def test_an_interrupted_run_leaves_earlier_results(folder, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    fit("--model true.yaml")
    before = files(folder)
    monkeypatch.setattr("kinefit_app.results.results.write_page", interrupt)
    assert fit("--model true.yaml", "friday/walk.c3d") == 130
    assert files(folder) == before


def test_a_formula_in_a_label_stays_text(folder):
    recording = kinefit.read("monday/walk.c3d")
    kinefit.write(recording.replace(labels=["=1+1", *recording.labels[1:]]), "formula.c3d")
    assert fit("", "formula.c3d") == 0
    heads = [head for table in (folder / "out").glob("*.csv") for head in pd.read_csv(table)]
    assert "'=1+1_x" in heads
    assert not any(head.startswith("=") for head in heads)


def test_fit_loads_neither_matplotlib_nor_hydra():
    script = (
        "import sys; from kinefit_app.cli import main;"
        "assert main(['fit', 'monday/walk.c3d', '--out', 'out']) == 0;"
        "assert not {'matplotlib', 'hydra'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_filled_c3d_keeps_the_analog_samples_of_its_stretch(shared, folder):
    source = shared / "cases" / "analog_events.c3d"
    options = [
        "--out",
        "out",
        "--export",
        "c3d",
        "--start",
        "0.5",
        "--stop",
        "3",
        "--exclude",
        "M0",
    ]
    assert main(["fit", str(source), *options, "--method", "horn"]) == 0
    before, after = ezc3d.c3d(str(source)), ezc3d.c3d("out/filled.c3d")
    each = before["data"]["analogs"].shape[2] // 400
    assert (
        after["data"]["analogs"] == before["data"]["analogs"][..., 50 * each : 301 * each]
    ).all()
    assert (
        after["parameters"]["EVENT"]["LABELS"]["value"]
        == before["parameters"]["EVENT"]["LABELS"]["value"]
    )
    assert after["parameters"]["POINT"]["LABELS"]["value"] == [f"M{i}" for i in range(1, 12)]
