"""What each release offered still works, and what it stored opens whole."""

import json
from pathlib import Path

import numpy as np
import pytest

import estimators
import kinefit
import synthetic
from kinefit_app.cli import main
from tests.compatibility import snapshot

RELEASES = sorted(Path(__file__).parent.glob("release_*"))  # commits 1891f00 and fecd5b2


def each(part):
    """Runs a test on every entry of this part of every release's snapshot."""
    cases = [
        pytest.param(release, name, then, id=f"{release.name}-{name}")
        for release in RELEASES
        for name, then in json.loads((release / f"{part}.json").read_text()).items()
    ]
    return pytest.mark.parametrize(("release", "name", "then"), cases)


def within(then, now):
    """`now`, less the fields that have been added since `then`."""
    if isinstance(then, dict) and isinstance(now, dict):
        return {key: within(then[key], item) for key, item in now.items() if key in then}
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return list(map(within, then, now))
    return now


@each("contents")
def test_a_stored_file_opens_whole(release, name, then):
    assert within(then, snapshot.plain(snapshot.OPENERS[name](release / name))) == then


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_stored_model_still_tracks(release):
    stored = kinefit.load_estimate(release / "estimate.npz")
    recording = synthetic.chain_trial(0, duration=0.5)[0]
    model = kinefit.load_model(release / "model.yaml")
    again = estimators.GaussNewtonEKF(model, calibrate=False).estimate(recording)
    np.testing.assert_allclose(again.predicted.positions, stored.predicted.positions, atol=0.01)


def test_a_stored_map_and_a_stored_person_still_fit(tmp_path):
    release = RELEASES[1]
    stored = kinefit.load_estimate(release / "human.npz")
    given = {"held": [f"--model={release / 'human.yaml'}"]}
    given["mapped"] = ["--model=human", f"--markers={release / 'markers.yaml'}"]
    for name, options in given.items():
        out = tmp_path / name
        words = [str(release / "person.npz"), *options, "--export=npz", f"--out={out}"]
        assert main(["fit", *words]) == 0
        again = kinefit.load_estimate(out / "estimate.npz")
        np.testing.assert_allclose(again.predicted.positions, stored.predicted.positions, atol=0.02)


def test_a_fit_still_writes_the_released_keys_and_columns(tmp_path):
    then = json.loads((RELEASES[1] / "outputs.json").read_text())
    now = snapshot.outputs(main, RELEASES[1] / "person.npz", tmp_path)
    assert {name: set(keys) - set(now[name]) for name, keys in then.items()} == {
        name: set() for name in then
    }


@each("signatures")
def test_a_released_call_still_binds(release, name, then):
    now = snapshot.parameters(name)
    by_place = [[n for n, kind, _ in ps if kind.startswith("POSITIONAL")] for ps in (then, now)]
    assert by_place[1][: len(by_place[0])] == by_place[0]
    assert {p[0] for p in then} <= {p[0] for p in now}
    needed = [{n for n, kind, must in ps if must and "VAR" not in kind} for ps in (then, now)]
    assert needed[1] <= needed[0]


@each("flags")
def test_a_released_flag_is_still_offered(release, name, then):
    assert set(then) <= set(snapshot.flags(main, name))


@each("configs")
def test_a_released_config_keeps_its_keys(release, name, then):
    group = name.split("/")[0]
    then, now = (config.get(group, config) for config in (then, snapshot.configs()[name]))
    accepted = {p[0] for p in snapshot.parameters(now["_target_"])} if "_target_" in now else set()
    assert set(then) - {"defaults"} <= accepted | set(now)
