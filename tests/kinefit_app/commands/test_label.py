from pathlib import Path

import ezc3d
import numpy as np
import pytest

import kinefit
import synthetic
from experiments.metrics.labels import label_score
from kinefit_app.cli import main
from synthetic.raw import hidden, raw_capture


@pytest.mark.parametrize("out", ["out.c3d", "out.trc"])
def test_every_sample_is_written_once_under_its_name_or_under_none(workplace, capsys, out):
    person = synthetic.human(3.0, 100.0).recording
    raw = raw_capture(hidden(person))
    kinefit.write(raw.recording, "raw.c3d")
    kinefit.write(person.select(slice(5)), "static.trc")
    assert main(["label", "raw.c3d", "--like", "static.trc", "--out", out]) == 0
    found, given = (kinefit.read(file, keep_all=True) for file in (out, "raw.c3d"))
    assert found.labels[:45] == person.labels and all(x[0] == "*" for x in found.labels[45:])
    assert label_score(found, raw.truth) == pytest.approx((1, 0), abs=0.001)
    assert np.isfinite(found.positions).sum() == np.isfinite(given.positions).sum()
    assert "became 45 markers" in capsys.readouterr().out


def test_the_rest_of_a_c3d_file_is_carried_and_residuals_follow_their_samples(shared, workplace):
    source = shared / "data/raw/qualisys_walk.c3d"
    assert main(["label", str(source), "--out", "out.c3d"]) == 0
    before, after = (ezc3d.c3d(str(file))["data"] for file in (source, "out.c3d"))
    assert np.array_equal(before["analogs"], after["analogs"]) and before["analogs"].size

    def samples(data):
        rows = np.vstack([data["points"][:3], data["meta_points"]["residuals"]]).reshape(4, -1).T
        return np.unique(rows[np.isfinite(rows[:, 0])], axis=0)

    assert np.allclose(samples(before), samples(after), rtol=1e-6)
    assert np.isfinite(after["points"][0]).mean() > 0.98


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--out raw.c3d", "overwrite"),
        ("--out out.txt", "must end in"),
        ("--out out.c3d --like raw.c3d", "0 labelled markers"),
        ("--out out.c3d --like raw.c3d --model human", "leave one out"),
    ],
)
def test_mistakes_are_refused(workplace, capsys, words, cause):
    kinefit.write(raw_capture(synthetic.human(1.0, 60.0).recording).recording, "raw.c3d")
    assert main(["label", "raw.c3d", *words.split()]) == 2
    assert cause in capsys.readouterr().err and not Path("out.c3d").exists()
