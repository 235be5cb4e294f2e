import functools
import hashlib
import re
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from experiments.datasets import catalogue
from experiments.datasets.catalogue import Source, credits, sources
from kinefit_app.cli import main
from kinefit_app.commands import data


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        self.server.asked.append(self.path)


@pytest.fixture
def serve(workplace, monkeypatch):
    """Serves a folder on loopback, which also takes the place of the real host."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("KINEFIT_MIRROR", raising=False)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    with HTTPServer(("127.0.0.1", 0), Quiet) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(catalogue, "HOST", server.url)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

        def folder(path):
            server.RequestHandlerClass = functools.partial(Quiet, directory=path)
            return server

        yield folder
        server.shutdown()


def test_the_list_needs_no_network_and_credits_every_file(workplace, offline, capsys):
    assert main(["data", "list"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    for name, about in credits().items():
        assert about["cite"] in text
        for own in sources(name):
            assert own.repository in text
            assert re.fullmatch("[0-9a-f]{40}", own.commit)
            assert len(own.sha256 or own.copy_sha256) == 64


@pytest.mark.parametrize("words", [["fetch"], ["fetch", "bones"], ["list", "--mirror=x"]])
def test_a_mistake_is_refused(workplace, offline, words):
    assert main(["data", *words]) == 2


def test_a_pinned_file_is_fetched_once_checked_and_never_replaced(
    serve, workplace, monkeypatch, capsys
):
    digest = hashlib.sha256(b"walk").hexdigest()
    own = Source("bone/a.c3d", "lab/data", "1" * 40, "Gait 1#.c3d", "MIT", "4", digest, "")
    monkeypatch.setattr(data, "sources", lambda name: [own])
    original = workplace / "host/lab/data" / own.commit / own.path
    original.parent.mkdir(parents=True)
    original.write_bytes(b"tampered")
    server, kept = serve(workplace / "host"), catalogue.data_folder() / own.file
    assert main(["data", "fetch", "bone"]) == 1
    assert "checksum" in capsys.readouterr().err
    assert not list(kept.parent.iterdir())
    original.write_bytes(b"walk")
    server.asked.clear()
    assert main(["data", "fetch", "bone"]) == main(["data", "fetch", "bone"]) == 0
    assert (kept.read_bytes(), len(server.asked)) == (b"walk", 1)
    kept.write_bytes(b"mine")
    assert main(["data", "fetch", "bone"]) == 1
    assert kept.read_bytes() == b"mine"


def test_a_mirror_with_nothing_is_given_up_soon(serve, workplace, capsys):
    server = serve(workplace)
    assert main(["data", "fetch", "all", "--mirror", server.url]) == 1
    assert len(set(server.asked)) == 3


def test_data_from_a_mirror_reaches_the_leaderboard(serve, shared, workplace):
    assert main(["data", "fetch", "bone", "--mirror", serve(shared / "data").url]) == 0
    words = ["experiment=leaderboard", "experiment.tracks=[bone]", "experiment.estimators=[score]"]
    assert main(["run", *words, "out=out"]) == 0
    assert "OTTAWA_hopping" in (workplace / "out/results.csv").read_text()
