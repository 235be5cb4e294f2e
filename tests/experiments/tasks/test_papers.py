import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from experiments.task import Claim
from experiments.tasks.aguiar.anatomy import judge
from experiments.tasks.aguiar.data import judged_by_reading
from experiments.tasks.papers import paper_experiments
from experiments.tasks.todorov.wrist import Wrist
from kinefit import Estimate
from kinefit.model import Segment


def test_every_figure_of_every_paper_is_included():
    figures = {"todorov": (5, 6, 7), "aguiar": (2, 3, 4, 5), "leonardos": (3, 4, 5, 6)}
    wanted = {f"{paper}_fig{number}" for paper, own in figures.items() for number in own}
    assert wanted | {"aguiar_table1", "horn_noise"} <= set(paper_experiments())


def test_one_page_tells_what_held_what_did_not_and_what_failed(kinefit_run, monkeypatch):
    monkeypatch.setattr(Wrist, "run", lambda self, context: 1 / 0)
    only = "experiment.only=[todorov_fig6,aguiar_fig5]"
    assert kinefit_run("experiment=papers", "size=quick", only, "out=out")[0] == 1
    rows = pd.read_csv("out/results.csv")
    assert {"on stand-in data", "not testable"} <= set(rows.verdict)
    page = Path("out/index.html").read_text()
    for words in (
        "about 3%",
        "with one sigma for all pairs",
        "ZeroDivisionError",
        "simulated throughout",
        "<img",
    ):
        assert words in page
    metrics = json.loads(Path("out/metrics.json").read_text())["metrics"]
    assert metrics["failed"] == 1
    assert metrics["reproduced"] == 0
    assert metrics["on_stand_in_data"] == (rows.verdict == "on stand-in data").sum()
    assert set(pd.read_csv("out/aguiar_fig5.csv").creature) == {"robot", "snowman"}


@pytest.mark.parametrize(
    ("holds", "conditions", "verdict"),
    [
        (True, {}, "reproduced"),
        (True, {"change": "other priors"}, "reproduced with a stated change"),
        (True, {"change": "other priors", "stand_in": "a simulation"}, "on stand-in data"),
        (None, {"change": "no data"}, "not testable"),
        (False, {"stand_in": "a simulation"}, "not reproduced"),
    ],
)
def test_the_weakest_verdict_that_applies_is_given(holds, conditions, verdict):
    assert Claim("paper", "error", "1", "1", holds, **conditions).verdict == verdict


def test_a_skeleton_is_judged_by_the_parts_of_the_body():
    groups = {"trunk": (None, "C7"), "head": ("trunk", "NOZ")}
    for s in "LR":
        groups |= {f"{s}1": ("trunk", f"{s}FEM3"), f"{s}2": (f"{s}1", f"{s}ANK")}
        groups |= {f"{s}3": ("trunk", f"{s}UPA"), f"{s}4": (f"{s}3", f"{s}ULN2")}

    def judged(**changes):
        segments = [Segment(n, p, tuple(m.split())) for n, (p, m) in (groups | changes).items()]
        return judge(Estimate("test", np.zeros(1), segments=segments))

    assert judged()["correct"]
    assert judged(L2=("R1", "LANK"))["wrong_joints"] == 1
    assert not judged(L2=("L1", "LANK LHEE RTHI"))["correct"]


def test_de_aguiar_is_judged_by_the_better_reading_and_never_by_our_affinity():
    words, holds, reading = judged_by_reading({"pooled": 1, "published": 2, "local": 0}, 3)
    assert holds
    assert "a sigma for each pair" in reading
    assert "1 with one sigma for all pairs" in words
    assert not judged_by_reading({"pooled": 1, "published": 0, "local": 3}, 3)[1]
