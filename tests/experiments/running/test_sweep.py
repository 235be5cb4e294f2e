from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from experiments.running.sweep import _share_cores
from kinefit.parallel import limit_cores

TASK = """
import os
from dataclasses import dataclass
from pathlib import Path

from experiments.task import Result, Task


@dataclass
class Toy(Task):
    value: int = 0

    def run(self, context):
        with open("started.txt", "a") as log:
            print(self.value, file=log)
        if self.value == 13 and not Path("mended").exists():
            raise RuntimeError("unlucky")
        if self.value == 66:
            os._exit(66)
        return Result([{"square": self.value**2, "label": "=A"}], {"negative": -self.value})
"""


@pytest.fixture
def sweep(kinefit_run, workplace):
    (workplace / "toy_task.py").write_text(TASK)
    (workplace / "mine/experiment").mkdir(parents=True)
    (workplace / "mine/experiment/toy.yaml").write_text("_target_: toy_task.Toy\n")
    return lambda *words: kinefit_run(
        "-m", "--config-dir", "mine", "experiment=toy", "out=my sweep", *words
    )


def test_failures_end_nothing_and_only_unfinished_jobs_run_again(sweep):
    status, text = sweep("experiment.value=13,66,-2")
    jobs = pd.read_csv("my sweep/jobs.csv")
    assert status == 1
    assert jobs.status.tolist() == ["failed", "failed", "done"]
    assert "unlucky" in text
    assert "crashed" in jobs.error[1]
    assert jobs["metrics.negative"][2] == 2

    Path("mended").touch()
    assert sweep("experiment.value=13,-2")[0] == 0
    assert Path("started.txt").read_text().split() == ["13", "66", "-2", "13"]
    merged = pd.read_csv("my sweep/results.csv").drop(columns="job")
    assert merged.to_numpy().tolist() == [[13, 169, "'=A"], [-2, 4, "'=A"]]


def test_an_interrupted_sweep_merges_what_it_has_and_a_changed_setting_runs_afresh(
    sweep, monkeypatch
):
    assert sweep("experiment.value=2")[0] == 0

    def interrupt(config):
        raise KeyboardInterrupt

    monkeypatch.setattr("experiments.running.job.launch", interrupt)
    assert sweep("experiment.value=2,3")[0] == 130
    assert pd.read_csv("my sweep/results.csv").square.tolist() == [4]
    assert pd.read_csv("my sweep/jobs.csv").status.tolist() == ["done", "failed"]
    assert "2 jobs, 0 already done" in sweep("experiment.value=2,3", "seed=1")[1]


@pytest.mark.parametrize(
    "launcher",
    [("hydra/launcher=joblib", "hydra.launcher.n_jobs=2"), ("hydra/launcher=submitit_local",)],
)
def test_launchers_run_the_jobs_and_survive_a_crash(sweep, launcher):
    status, _ = sweep("experiment.value=66,3", *launcher)
    assert status == 1
    assert pd.read_csv("my sweep/results.csv").square.tolist() == [9]
    assert "crashed" in pd.read_csv("my sweep/jobs.csv").error[0]


@pytest.mark.parametrize(
    ("kind", "n_jobs", "jobs", "at_once", "share"),
    [
        ("BasicLauncher", None, 5, None, 8),
        ("JoblibLauncher", -1, 20, 8, 1),
        ("JoblibLauncher", -1, 2, 2, 4),
        ("JoblibLauncher", 64, 20, 8, 1),
        ("LocalLauncher", None, 3, None, 2),
        ("SlurmLauncher", None, 3, None, None),
    ],
)
def test_jobs_that_run_at_once_share_the_cores(kind, n_jobs, jobs, at_once, share):
    launcher = SimpleNamespace(_target_=f"plugins.{kind}", n_jobs=n_jobs)
    with limit_cores(8):
        assert _share_cores(launcher, jobs) == share
    assert launcher.n_jobs == at_once
