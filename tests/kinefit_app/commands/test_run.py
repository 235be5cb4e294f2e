import json
import re
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from estimators.methods.groups import choices
from experiments.config.composition import GROUPS

HORN = ("experiment=horn_noise", "size=quick")


def test_with_no_arguments_it_lists_every_choice_with_a_description(kinefit_run):
    status, text = kinefit_run()
    assert status == 0
    for group in GROUPS:
        for name, about in choices(group).items():
            assert about
            assert name in text
            assert about in text


def test_a_run_stores_what_repeats_it_and_a_seed_fixes_the_numbers(kinefit_run, workplace):
    odd = workplace / "l'été, (2)"
    for out, seed in (("first", 3), (odd, 3), ("other", 4)):
        assert kinefit_run(*HORN, f"seed={seed}", f"out={out}", "experiment.poses=50")[0] == 0
    first = workplace / "first"
    for name in ("results.csv", "metrics.json"):
        assert (first / name).read_bytes() == (odd / name).read_bytes()
    ours, other = (pd.read_csv(f"{out}/results.csv").rotation_deg for out in ("first", "other"))
    assert (ours != other).all()
    config = yaml.safe_load((first / "config.yaml").read_text())
    assert (config["seed"], config["experiment"]["poses"]) == (3, 50)
    assert config["experiment"]["markers"] == [3, 4, 6, 10, 20, 50]
    assert "numpy" in json.loads((first / "summary.json").read_text())["versions"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["seed=1"], "experiment=NAME"),
        (["horn_noise"], "experiment=NAME"),
        (["experiment=horn_nose"], "Did you mean 'horn_noise'"),
        ([*HORN, "sede=1"], "Did you mean 'seed'"),
        ([*HORN, "seed=-1"], "negative"),
        ([*HORN, "seed=1,2"], "multirun"),
        ([*HORN, "size=small"], "full or quick"),
        ([*HORN, "shared=nowhere"], "not a folder"),
        ([*HORN, "~seed"], "seed"),
        ([*HORN, "experiment.pose=5"], "Did you mean 'poses'"),
        ([*HORN, "+experiment.pose=5"], "Did you mean 'poses'"),
        ([*HORN, "experiment.poses=many"], "whole number"),
        ([*HORN, "experiment.poses=0"], "at least 2"),
        ([*HORN, "experiment.poses=["], "cannot parse"),
        ([*HORN, "experiment.markers=[]"], "at least 3"),
        ([*HORN, "dataset=cmu"], "takes no dataset"),
        ([*HORN, "--config-dir", "nowhere"], "not a folder"),
        ([*HORN, "-m", "seed=1,2", "experiment.pose=5"], "Did you mean 'poses'"),
        ([*HORN, "-m", "seed=1,2", "hydra/launcher=joblb"], "joblib"),
        (["experiment=benchmark", "dataset=cmu", "dataset.trails=[02_01]"], "'trials'"),
        (["experiment=benchmark", "dataset=cmu", "dataset.trials=[walk]"], "not a CMU trial"),
        (["experiment=benchmark", "dataset.trials=[02_01]"], "first choose dataset="),
        (["experiment=benchmark", "dataset=file"], "dataset.path"),
        (["experiment=benchmark", "dataset=file", "dataset.path=no.c3d"], "no.c3d"),
        (["experiment=benchmark", "dataset=synthetic", "dataset.body=cat"], "snowman"),
        (["experiment=benchmark", "estimator=horn", "estimator.segment=3"], "'segments'"),
        (["experiment=benchmark", "estimator=todorov", "estimator.iteration=3"], "'iterations'"),
        (["experiment=benchmark", "estimator._target_=no.Such"], "cannot import"),
        (["experiment=benchmark", "model=hand", "model.sorce=x"], "'source'"),
        (["experiment=benchmark", "model=file"], "source"),
        (["experiment=todorov_fig7", "experiment.path=no.mat"], "no.mat"),
    ],
)
def test_bad_input_exits_2_names_the_cause_and_writes_nothing(
    kinefit_run, workplace, words, message
):
    status, text = kinefit_run(*words)
    assert status == 2
    assert message in text
    assert not list(workplace.iterdir())


def test_cmu_ids_stay_ids_and_offline_it_says_what_to_put_where(kinefit_run):
    words = ("dataset=cmu", "dataset.trials=[15_02,02_01]", "dataset.folder=my data")
    status, text = kinefit_run("experiment=aguiar_fig2", *words)
    assert status == 2
    assert all(part in text for part in ("15_02.c3d", "02_01.c3d", "my data", "download=true"))


def test_an_override_beats_the_quick_size(kinefit_run):
    def poses(*words):
        return yaml.safe_load(kinefit_run(*words, "--show")[1])["experiment"]["poses"]

    assert poses("experiment=horn_noise") > poses(*HORN) > poses(*HORN, "experiment.poses=7") == 7


@pytest.mark.parametrize("page", ["experiments", "reproduction", "benchmark"])
def test_the_manuals_commands_are_accepted(kinefit_run, workplace, page):
    (workplace / "recordings").mkdir()
    text = (Path(__file__).parents[3] / "docs" / f"{page}.md").read_text()
    commands = re.findall(r"(?m)^kinefit run (experiment=.*)", text)
    assert commands
    for command in commands:
        status, printed = kinefit_run(*shlex.split(command, comments=True), "--show")
        assert status == 0, printed


def test_with_no_launcher_installed_a_sweep_names_the_extra(kinefit_run, monkeypatch):
    monkeypatch.setitem(sys.modules, "hydra_plugins", None)
    monkeypatch.delitem(sys.modules, "hydra_plugins.hydra_joblib_launcher", raising=False)
    status, text = kinefit_run(*HORN, "-m", "seed=1,2", "hydra/launcher=joblib")
    assert status == 2
    assert "pip install '.[joblib]'" in text
