import json
from pathlib import Path

import pandas as pd

from experiments.tasks.papers import paper_experiments
from experiments.tasks.todorov.wrist import Wrist


def test_every_figure_of_every_paper_is_included():
    figures = {"todorov": (5, 6, 7), "aguiar": (2, 3, 4, 5), "leonardos": (3, 4, 5, 6)}
    wanted = {f"{paper}_fig{number}" for paper, own in figures.items() for number in own}
    assert wanted | {"aguiar_table1", "horn_noise"} <= set(paper_experiments())


def test_one_page_tells_what_held_what_did_not_and_what_failed(kinefit_run, monkeypatch):
    monkeypatch.setattr(Wrist, "run", lambda self, context: 1 / 0)
    only = "experiment.only=[todorov_fig6,aguiar_fig5]"
    assert kinefit_run("experiment=papers", "size=quick", only, "out=out")[0] == 1
    rows = pd.read_csv("out/results.csv")
    assert set(rows.verdict) == {"reproduced", "NOT reproduced", "not tested"}
    page = Path("out/index.html").read_text()
    for words in (
        "about 3%",
        "NOT reproduced",
        "ZeroDivisionError",
        "simulated throughout",
        "<img",
    ):
        assert words in page
    metrics = json.loads(Path("out/metrics.json").read_text())["metrics"]
    assert metrics["failed"] == 1
    assert metrics["reproduced"] == (rows.verdict == "reproduced").sum()
    assert set(pd.read_csv("out/aguiar_fig5.csv").creature) == {"robot", "snowman"}
