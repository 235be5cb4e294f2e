import os

import numpy as np
import pandas as pd
import pytest

import kinefit
import synthetic
from kinefit import InputError
from kinefit_app.cli import main
from kinefit_app.study.plan import read_study

STUDY = """
model: human
gait: true
subjects:
  "01":
    trials:
      usual: [data/usual.c3d, data/absent.c3d]
      high: [data/high*.c3d]
  s02:
    gait: false
    trials:
      usual: data/other.c3d
"""


def test_a_study_names_bad_files_finds_the_difference_and_redoes_only_changes(workplace, capsys):
    walks = {
        "usual": synthetic.walk(2.2, 50, start=0.3),
        "high1": synthetic.walk(2.2, 50, start=0.3, lift=0.04),
        "other": synthetic.walk(1.0, 50, seed=1),
    }
    for name, walk in walks.items():
        kinefit.write(walk.recording, f"study/data/{name}.c3d")
    (workplace / "study/data/high2.c3d").write_text("not a recording")
    (workplace / "study/plan.yaml").write_text(STUDY)
    assert main(["study", "study/plan.yaml", "--out", "out"]) == 1
    printed = capsys.readouterr().out
    assert all(word in printed for word in ("absent.c3d", "high2.c3d", "3 of 5 trials"))
    measures = pd.read_csv("out/measures.csv", dtype={"subject": str})
    assert set(measures.subject + measures.trial) == {"01usual", "01high1", "s02other"}
    assert ((measures.low <= measures.value) & (measures.value <= measures.high)).all()
    row = pd.read_csv("out/differences.csv").query("measure == 'knee_flexion_max'").iloc[0]
    usual, high = (walks[n].truth.angles["knee_flexion_l"].max() for n in ("usual", "high1"))
    assert (row.condition, row.reference, row.side) == ("high", "usual", "l")
    assert row.value - 4 < row.low < np.degrees(high - usual) < row.high < row.value + 4
    assert list(pd.read_csv("out/01/usual/events.csv")) == ["time", "side", "event", "source"]
    assert "01/high1/report.html" in (workplace / "out/index.html").read_text()

    written = os.stat("out/01/subject.json").st_mtime_ns
    kinefit.write(synthetic.walk(1.0, 50, seed=2).recording, "study/data/other.c3d")
    assert main(["study", "study/plan.yaml", "--out", "out", "hydra/launcher=joblib"]) == 1
    assert "2 subjects, 1 already done" in capsys.readouterr().err
    assert os.stat("out/01/subject.json").st_mtime_ns == written
    again = pd.read_csv("out/measures.csv", dtype={"subject": str})
    assert again[again.subject == "01"].equals(measures[measures.subject == "01"])
    assert again.trial.iloc[-1] == "other"
    assert again.value.iloc[-1] != measures.value.iloc[-1]


def planned(folder, text):
    (folder / "study.yaml").write_text(text)
    return read_study(folder / "study.yaml")


def test_paths_start_at_the_file_and_a_subjects_options_win(tmp_path):
    folder = tmp_path / "lab [2024]"
    folder.mkdir()
    for name in ("static.c3d", "b.c3d", "a.c3d"):
        (folder / name).write_text(name)
    (job,) = planned(
        folder,
        "model: my.osim\nmass: 60\nno-calibrate: true\nexport: osim,npz\nsubjects:\n"
        "  s:\n    mass: 71\n    static: static.c3d\n    trials: {one: '*.c3d', two: [a.c3d]}",
    )
    assert (job.options["model"], job.options["mass"]) == (str(folder / "my.osim"), 71)
    assert (job.options["no_calibrate"], job.exports) == (True, ["osim", "npz"])
    assert [(trial.name, trial.condition) for trial in job.trials[:2]] == [
        ("a", "one"),
        ("b", "one"),
    ]
    assert "already listed under one" in job.trials[2].problem
    before = job.digest()
    (folder / "static.c3d").write_text("another")
    assert job.digest() != before


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("model: human", "subjects must hold"),
        ("modle: human\nsubjects: {s: {trials: {a: x}}}", "Did you mean 'model'"),
        ("subjects: {s: {mass: heavy, trials: {a: x}}}", "subjects.s.mass must be a number"),
        ("subjects: {s: {trials: [x.c3d]}}", "condition: "),
        ("subjects: {s: {trials: {a: []}}}", "lists no file"),
        ("subjects: {../s: {trials: {a: x}}}", "folder of its own"),
        ("subjects: {s: {trials: {a: x}}, S: {trials: {a: x}}}", "folder of its own"),
        ("markers: {_target_: builtins.dict}\nsubjects: {s: {trials: {a: x}}}", "plain values"),
        ("format_version: 2\nsubjects: {s: {trials: {a: x}}}", "upgrade kinefit"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        planned(tmp_path, text)
