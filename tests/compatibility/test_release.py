"""What release 0.1 offered still works, and what it stored opens whole."""

import json
from pathlib import Path

import numpy as np
import pytest

import estimators
import kinefit
import synthetic
from kinefit_app.cli import main
from tests.compatibility import snapshot

RELEASE = Path(__file__).parent / "release_0_1"
CONTENTS, SIGNATURES, FLAGS, CONFIGS = (
    json.loads((RELEASE / f"{name}.json").read_text())
    for name in ("contents", "signatures", "flags", "configs")
)


def within(then, now):
    """`now`, less the fields that have been added since `then`."""
    if isinstance(then, dict) and isinstance(now, dict):
        return {key: within(then[key], item) for key, item in now.items() if key in then}
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return list(map(within, then, now))
    return now


@pytest.mark.parametrize("name", CONTENTS)
def test_a_stored_file_opens_whole(name):
    opened = snapshot.plain(snapshot.OPENERS[name](RELEASE / name))
    assert within(CONTENTS[name], opened) == CONTENTS[name]


def test_a_stored_model_still_tracks():
    stored = kinefit.load_estimate(RELEASE / "estimate.npz")
    recording = synthetic.chain_trial(0, duration=0.5)[0]
    model = kinefit.load_model(RELEASE / "model.yaml")
    again = estimators.GaussNewtonEKF(model, calibrate=False).estimate(recording)
    np.testing.assert_allclose(again.predicted.positions, stored.predicted.positions, atol=0.01)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_released_call_still_binds(name):
    then, now = SIGNATURES[name], snapshot.parameters(name)
    by_place = [[n for n, kind, _ in ps if kind.startswith("POSITIONAL")] for ps in (then, now)]
    assert by_place[1][: len(by_place[0])] == by_place[0]
    assert {p[0] for p in then} <= {p[0] for p in now}
    needed = [{n for n, kind, must in ps if must and "VAR" not in kind} for ps in (then, now)]
    assert needed[1] <= needed[0]


@pytest.mark.parametrize("command", FLAGS)
def test_a_released_flag_is_still_offered(command):
    assert set(FLAGS[command]) <= set(snapshot.flags(main, command))


@pytest.mark.parametrize("path", sorted(set(CONFIGS) - {"config.yaml"}))
def test_a_released_config_keeps_its_keys(path):
    group = path.split("/")[0]
    then, now = (files[path].get(group, files[path]) for files in (CONFIGS, snapshot.configs()))
    accepted = {p[0] for p in snapshot.parameters(now["_target_"])} | set(now)
    assert set(then) - {"defaults"} <= accepted


def test_the_top_level_keys_are_kept():
    assert set(CONFIGS["config.yaml"]) <= set(snapshot.configs()["config.yaml"])
