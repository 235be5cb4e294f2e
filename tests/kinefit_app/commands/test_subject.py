import json
from pathlib import Path

import pytest

import kinefit
import synthetic
from kinefit_app.cli import main
from synthetic.trees import random_tree

MODEL = random_tree(3, (4, 4), hinges=0.0)
LABELS = [f"my {i}" for i in range(12)]


@pytest.fixture(autouse=True)
def trials(workplace):
    recording = synthetic.simulate(MODEL, 4, 30, seed=0).recording
    kinefit.write(recording.replace(labels=LABELS), "walk.c3d")
    kinefit.write(recording.select(slice(3)).replace(labels=[*LABELS[:-1], "extra"]), "still.c3d")
    kinefit.write(recording.select(slice(3)), "other.c3d")
    kinefit.save_model(MODEL, "true.yaml")


def fit(words):
    return main(["fit", "walk.c3d", "--out", "out", *words.split()])


def test_a_static_trial_gets_no_results(capsys):
    assert fit("--static still.c3d --start 1") == 0
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["frames"], len(summary["segments"])) == (90, 3)
    assert not [path for path in Path("out").iterdir() if path.is_dir()]
    assert fit("--static other.c3d") == 2
    assert "other.c3d shares 0 labels" in capsys.readouterr().err


def test_a_map_renames_adds_and_leaves_out_markers():
    entries = dict(zip(LABELS, MODEL.markers, strict=True))
    entries |= {LABELS[0]: MODEL.segments[0].name, LABELS[5]: None}
    Path("map.yaml").write_text(json.dumps(entries))
    assert fit("--model true.yaml --markers map.yaml") == 0
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["unmodelled"] == [LABELS[5]]
    assert LABELS[0] in summary["segments"][0]["markers"]
    assert summary["marker_rms_m"] < 0.003


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[my 1]", "expected each label"),
        ("my 1: LKNEE", "for label 'my 1': 'LKNEE'. Did you mean 'LKNE'?"),
        ("mine: LKNE", "unknown label 'mine'"),
        ("my 1: LKNE\nmy 2: lkne", "'my 1' and 'my 2' are both mapped to LKNE"),
        ("my 1: LKNE\nmy 1: LANK", "'my 1' is already on line 1"),
        ("my 1: [LKNE, LANK]", "label 'my 1' needs one landmark"),
        ("format_version: 2", "format_version is 2"),
    ],
)
def test_a_broken_map_names_the_label(text, message, capsys):
    Path("map.yaml").write_text(text)
    assert fit("--model human --markers map.yaml") == 2
    error = capsys.readouterr().err
    assert "map.yaml: " in error
    assert message in error
    assert not Path("out").exists()
