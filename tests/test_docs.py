"""The manual's Python examples run, page by page, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

import kinefit
import synthetic

ROOT = Path(__file__).parents[1]
PAGES = {page: page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
EXAMPLES = {p: re.findall(r"```python\n(.*?)```", text, re.S) for p, text in sorted(PAGES.items())}


@pytest.mark.parametrize("page", [p for p in EXAMPLES if EXAMPLES[p]], ids=lambda p: p.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kinefit.write(synthetic.human(4.0, 60.0).recording, "walk.c3d")
    names = {"__name__": __name__}
    monkeypatch.syspath_prepend(tmp_path)
    for name, code in re.findall(
        r"Save it as `(\w+\.py)`:\s+```python\n(.*?)```", PAGES[page], re.S
    ):
        Path(name).write_text(code)
    for example in EXAMPLES[page]:
        exec(compile(example, page.name, "exec"), names)
    assert len(names) > 2


def anchors(text):
    headings = re.findall(r"^#+ (.*)", text, re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / name).resolve() if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target.read_text("utf-8")), anchor


def test_the_readme_lists_every_page():
    assert all(f"docs/{page.name}" in PAGES[ROOT / "README.md"] for page in ROOT.glob("docs/*.md"))
