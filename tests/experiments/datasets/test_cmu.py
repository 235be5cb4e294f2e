import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from experiments.datasets import download
from experiments.datasets.cmu import ACKNOWLEDGEMENT, Cmu
from experiments.task import Context
from kinefit import InputError

FILES = {
    "/subjects/15/15_02.c3d": b"\x02P" + bytes(200_000),
    "/subjects/15/15_02.amc": b":FULLY-SPECIFIED\n1\n",
    "/subjects/15/15.asf": b"# skeleton\n:version 1.10\n",
}


class Site(BaseHTTPRequestHandler):
    """Serves FILES, after playing the server's list of faults."""

    def do_GET(self):
        self.server.asked.append(self.path)
        fault = self.server.faults.pop(0) if self.server.faults else None
        if fault == "hang up":
            return
        if self.path not in FILES or isinstance(fault, int):
            self.send_error(fault or 404)
            return
        body = b"<html>Down for repairs</html>" if fault == "page" else FILES[self.path]
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def site(workplace, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    with HTTPServer(("127.0.0.1", 0), Site) as server:
        server.asked, server.faults = [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def fetch(site, trial="15_02", suffix=".c3d"):
    return Cmu([trial], download=True, url=site.url).files([], [suffix], None)[trial]


def test_passing_faults_are_retried_and_the_cache_then_serves(site, caplog):
    site.faults = [503, "cut", "hang up"]
    assert fetch(site).read_bytes() == FILES["/subjects/15/15_02.c3d"]
    assert ACKNOWLEDGEMENT in caplog.text
    assert list(fetch(site).parent.iterdir()) == [fetch(site)]
    assert len(site.asked) == 4


def test_a_motion_comes_with_its_skeleton(site):
    assert fetch(site, suffix=".amc").with_name("15.asf").read_bytes().startswith(b"# skeleton")


@pytest.mark.parametrize(
    ("faults", "cause", "requests"),
    [(["cut"] * 9, "Incomplete", 4), ([404] * 9, "404", 4), (["page"] * 9, "not a .c3d", 4)],
)
def test_a_failed_download_leaves_no_file_and_says_what_to_do(
    site, workplace, faults, cause, requests
):
    site.faults = list(faults)
    with pytest.raises(InputError, match=rf"(?s){cause}.*Put these in .*cache.*15_02\.c3d"):
        fetch(site)
    assert not list((workplace / "cache").iterdir())
    assert len(site.asked) == requests


def test_an_endless_file_is_refused(site, monkeypatch):
    monkeypatch.setattr(download, "MOST_BYTES", 1000)
    with pytest.raises(InputError, match="over 1,000 bytes"):
        fetch(site)


def test_nothing_is_downloaded_unless_asked_for(site):
    with pytest.raises(InputError, match=r"(?s)15_02\.amc.*15\.asf.*download=true"):
        Cmu(["15_02"], url=site.url).files([], [".amc"], None)
    assert site.asked == []


def test_local_files_are_found_in_sub_folders(workplace, offline):
    folder = workplace / "all/subjects/15"
    folder.mkdir(parents=True)
    for name in ("15_02.amc", "15.asf", "15_07.bvh", "16_01.amc"):
        (folder / name).touch()
    trials, kinds = ["15_02", "15_03", "15_07", "16_01"], [".amc", ".bvh"]
    expected = {"15_02": folder / "15_02.amc", "15_07": folder / "15_07.bvh"}
    assert Context().cmu(trials, kinds) == {}
    assert Context(shared=workplace).cmu(trials, kinds) == expected
    assert Context(dataset=Cmu(list(expected), workplace)).cmu(["01_01"], kinds) == expected


def test_a_real_trial_loads_by_id(shared, offline):
    (trial,) = Cmu(["02_01"]).load(np.random.default_rng(0), shared)
    assert (len(trial.recording.labels), trial.truth) == (41, None)
