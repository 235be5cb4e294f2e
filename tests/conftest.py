import os
import socket
import sys
from pathlib import Path

import pytest

from experiments.datasets import cmu
from kinefit_app.cli import main


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and reference numbers."""
    folder = Path(os.environ.get("KINEFIT_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("needs the real recordings: set KINEFIT_SHARED or put them in ../shared")
    return folder


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    """An empty current folder, with no real recordings and an empty download cache."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delenv("KINEFIT_SHARED", raising=False)
    monkeypatch.setattr(cmu, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path


@pytest.fixture
def offline(monkeypatch):
    """Fails the test, before anything is sent, if it looks up a host or opens a connection."""

    def forbid(*arguments, **options):
        pytest.fail("this must not use the network")

    monkeypatch.setattr(socket, "getaddrinfo", forbid)
    monkeypatch.setattr(socket, "create_connection", forbid)


@pytest.fixture
def kinefit_run(workplace, offline, capsys):
    """`kinefit run` with these words: its exit status, and all that it printed."""

    def run(*words):
        status = main(["run", *words])
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    return run


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skips_in_ci((yield))


def _fail_skips_in_ci(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skip fails in CI: {report.longrepr}"
    return report
