import socket
import sys

import pytest

from experiments.cli import main
from experiments.datasets import cmu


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
