"""The manual's Python examples run, page by page, and its links and names lead somewhere."""

import inspect
import re
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name
from runpy import run_path

import numpy as np
import pytest
import yaml

import estimators
import kinefit
import synthetic

ROOT = Path(__file__).parents[1]
PAGES = {p: p.read_text("utf-8") for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}
FOLLOW = run_path(ROOT / "docs/tutorials/follow.py")
EXAMPLES = {
    page: re.findall(r"```python\n(.*?)```", text, re.S)
    for page, text in PAGES.items()
    if page.resolve() not in FOLLOW["TUTORIALS"]
}


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


# What each tutorial says that its reader will see, from the variables that it leaves.
CLAIMS = {
    "knee-angles": lambda v: (
        np.mean(abs(v["knee"] - v["true"]) < v["half"]) > 0.8
        and v["half"][129] > 1.5 * v["half"].median()
    ),
    "conditions": lambda v: 0 < v["peak"].low < v["true"] < v["peak"].high < v["true"] + 3,
    "opensim": lambda v: rms(v["played"] - v["toe"][v["frames"]]) < 0.01,
    "video": lambda v: (
        rms(v["from_two"] - (true := np.degrees(v["truth"].angles["knee_flexion_l"])))
        < min(15, rms(v["from_one"] - true))
    ),
    "robot": lambda v: (
        np.allclose(sorted(bone.length for bone in v["fit"].bones), [0.3, 0.4], atol=0.003)
        and rms(v["filled"] - v["truth"].predicted.channels("position")["P"]) < 0.005
    ),
    "own-estimator": lambda v: (
        v["runs"].groupby("method").value.mean().sort_values().index.tolist()
        == ["automatic", "Midway"]
    ),
}


@pytest.mark.parametrize("page", FOLLOW["TUTORIALS"], ids=lambda page: page.stem)
def test_a_tutorial_runs_and_draws_its_pictures(page, workplace, offline, monkeypatch):
    monkeypatch.syspath_prepend(workplace)
    assert CLAIMS[page.stem](FOLLOW["follow"](page))
    shown = {picture.name for picture in FOLLOW["pictures"](page)}
    assert shown == {picture.name for picture in workplace.glob("*.png")}


@pytest.mark.parametrize("page", [p for p in EXAMPLES if EXAMPLES[p]], ids=lambda p: p.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kinefit.write(synthetic.human(4.0, 60.0).recording, "walk.c3d")
    names = {"__name__": __name__}
    for example in EXAMPLES[page]:
        exec(compile(example, page.name, "exec"), names)
    assert len(names) > 2


def anchors(text):
    headings = re.findall(r"^#+ (.*)", text, re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / name).resolve() if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target.read_text("utf-8")), anchor


def test_every_dotted_name_works_after_importing_its_package():
    before = "(?:`|heading: |::: (?!estimators.sources))"
    spelled = before + r"((?:kinefit|estimators|synthetic)(?:\.[A-Za-z_]\w*)+)"
    names = sorted({name for text in PAGES.values() for name in re.findall(spelled, text)})
    assert {"estimators.fit", "estimators.horn.align", "estimators.kirk.Kirk"} <= set(names)
    code = """import functools, sys, estimators, kinefit, synthetic
for name in sys.argv[1:]:
    top, *rest = name.split(".")
    functools.reduce(getattr, rest, sys.modules[top])
"""
    found = subprocess.run([sys.executable, "-c", code, *names], capture_output=True, cwd=ROOT)
    assert not found.returncode, found.stderr.decode()


def test_the_equations_name_functions_that_exist():
    names = re.findall(r"`((?:kinefit|estimators)\.[\w.]+)`", PAGES[ROOT / "docs/equations.md"])
    assert len(names) > 30
    assert all(callable(resolve_name(":".join(name.rsplit(".", 1)))) for name in names)


def test_the_reference_has_every_export_and_describes_every_argument():
    names = re.findall(r"^::: (.*)", PAGES[ROOT / "docs/reference.md"], re.M)
    public = {name: resolve_name(name) for name in names}
    for name, item in public.items():
        if not (isinstance(item, type) and issubclass(item, Exception)):
            owners = item.__mro__ if isinstance(item, type) else [item]
            text = "\n".join(inspect.cleandoc(owner.__doc__ or "") for owner in owners)
            described = re.findall(r"\w+", " ".join(re.findall(r"^    ([\w*, ]+): ", text, re.M)))
            assert set(inspect.signature(item).parameters) <= set(described), name
    exported = {
        getattr(package, name) for package in (kinefit, estimators) for name in package.__all__
    }
    assert exported - {estimators.toolbox} <= set(public.values())


def test_the_citation_is_of_this_version():
    assert (
        yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == kinefit.__version__
    )
