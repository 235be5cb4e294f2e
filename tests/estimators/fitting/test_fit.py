"""`estimators.fit` gives the commands' numbers."""

import json

import numpy as np
import pandas as pd
import pytest

import estimators
import kinefit
import synthetic
from kinefit import InputError
from kinefit_app.cli import main

CASES = {
    "blind": (["cases/clean.trc"], {}),
    "human": (
        ["data/clinics/a_walk1.c3d"],
        {"model": "human", "static": "data/clinics/a_static.c3d"},
    ),
    "osim": (
        ["data/opensim/subject01_walk1.trc"],
        {"model": "data/opensim/subject01_simbody.osim"},
    ),
    "inertial": (
        ["data/inertial/hip_circling.sto"],
        {"model": "human", "static": "data/inertial/hip_circling_static.sto"},
    ),
    "cameras": (
        [f"data/video/pose2sim/cam{i}" for i in (1, 2)],
        {
            "rig": "human",
            "cameras": "data/video/pose2sim/Calib_qca.toml",
            "views": "cam01,cam02",
            "rate": 60,
        },
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_call_gives_the_commands_numbers_and_verdict(case, shared, tmp_path):
    files, options = CASES[case]
    files = [shared / file for file in files]
    options = {key: shared / own if "/" in str(own) else own for key, own in options.items()}
    words = [*map(str, files), *(f"--{key}={own}" for key, own in options.items())]
    assert main(["lift" if "rig" in options else "fit", *words, f"--out={tmp_path}"]) == 0
    estimate = estimators.fit(files if "rig" in options else files[0], **options)
    written = pd.read_csv(tmp_path / "angles.csv")
    pd.testing.assert_frame_equal(estimate.to_dataframe(), written, atol=1e-6, check_dtype=False)
    assert estimate.verdict == json.loads((tmp_path / "summary.json").read_text())["verdict"]


def test_a_list_gives_a_list_with_one_model():
    whole = synthetic.human(2.0, 30.0).recording
    trials = [whole.select(slice(30)), whole.select(slice(30, None))]
    first, second = estimators.fit(trials, model=kinefit.load_model("human"), exclude="LFIN")
    assert first.model == second.model
    assert "LFIN" not in first.predicted.labels
    np.testing.assert_array_equal(second.times, trials[1].times)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"modle": "human"}, "modle"),
        ({"height": 1.8}, "--height goes with --rig"),
        ({"layout": "COCO"}, "--layout goes with"),
        ({"rig": "human", "static": "stand.c3d"}, "--static does not go with --rig"),
        ({"heading": 90}, "--heading goes with"),
    ],
)
def test_an_option_that_would_do_nothing_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        estimators.fit(synthetic.human(0.2, 30.0).recording, **options)
