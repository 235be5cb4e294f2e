import json
from pathlib import Path


def metrics(kinefit_run, *words):
    status, text = kinefit_run(*words, "out=out")
    assert status == 0, text
    return json.loads(Path("out/metrics.json").read_text())["metrics"]


def test_the_default_halves_the_tuned_filters_error_on_other_subjects(kinefit_run, shared):
    words = (
        "experiment.methods=[riemannian,leonardos]",
        "experiment.clips=1",
        "experiment.views=1",
        "experiment.tuning=['13_30']",
    )
    found = metrics(kinefit_run, "experiment=lift_cmu", f"shared={shared}", *words)
    assert "leonardos_process_noise" in found
    assert found["default_over_published"] < 0.5
    assert found["riemannian_error_mm"] < 25


def test_only_second_order_follows_a_crossing(kinefit_run):
    found = metrics(kinefit_run, "experiment=leonardos_crossing", "experiment.runs=30")
    assert found["first_order_followed"] < 0.8
    assert min(found["second_order_followed"], found["default_followed"]) > 0.9
