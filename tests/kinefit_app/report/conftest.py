import json
import os
import select
import shutil
import subprocess
import sys

import numpy as np
import pytest

import synthetic
from kinefit.estimate import marker_rms
from kinefit_app.report import write_report

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1300,900",
    "--remote-debugging-pipe",
]
# Chromium takes commands on descriptor 3 and answers on 4.
LAUNCH = """
import os, sys
os.dup2(0, 3), os.dup2(1, 4), os.dup2(2, 1)
os.execv(sys.argv[1], sys.argv[1:])
"""


class Browser:
    """One tab of headless Chromium, driven through the DevTools protocol."""

    def __init__(self, process):
        self.process, self.unread, self.sent, self.events, self.tab = process, b"", 0, [], {}
        target = self.call("Target.createTarget", url="about:blank")
        self.tab = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def call(self, method, **params):
        self.sent += 1
        message = {"id": self.sent, "method": method, "params": params, **self.tab}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        return self.wait(lambda answer: answer.get("id") == self.sent)["result"]

    def wait(self, wanted):
        while True:
            while b"\0" not in self.unread:
                assert select.select([self.process.stdout], [], [], 120)[0], "Chromium is silent"
                self.unread += (more := self.process.stdout.read(1 << 20))
                assert more, "Chromium has gone"
            message, self.unread = self.unread.split(b"\0", 1)
            self.events.append(json.loads(message))
            if wanted(self.events[-1]):
                return self.events[-1]

    def open(self, path):
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        if not self.heard("Page.loadEventFired"):
            self.wait(lambda event: event.get("method") == "Page.loadEventFired")

    def heard(self, *methods):
        return [event["params"] for event in self.events if event.get("method") in methods]

    def value(self, script):
        answer = self.call(
            "Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def press(self, selector, across=0.5, drag=0):
        """Click an element with the mouse, a share of the way across, or drag from there."""
        element = f"document.querySelector({selector!r})"
        self.value(f"{element}.scrollIntoView({{block: 'center'}})")
        box = self.value(f"{element}.getBoundingClientRect().toJSON()")
        x, y = box["x"] + across * box["width"], box["y"] + box["height"] / 2
        for kind, at in (("Pressed", x), ("Moved", x + drag), ("Released", x + drag)):
            mouse = {"x": at, "y": y, "button": "left", "clickCount": 1}
            self.call("Input.dispatchMouseEvent", type=f"mouse{kind}", **mouse)

    def choose(self, selector, option):
        element = f"document.querySelector({selector!r})"
        self.value(f"{element}.value = {option!r}; {element}.dispatchEvent(new Event('change'))")

    def picture(self, selector):
        return self.value(f"document.querySelector({selector!r}).toDataURL()")


@pytest.fixture(scope="package")
def browser(tmp_path_factory):
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None or os.name != "posix":
        pytest.skip("needs chromium on PATH")
    flags = [*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)  # it does not start as root otherwise
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", LAUNCH, program, *flags], bufsize=0, **pipes) as p:
        try:
            yield Browser(p)
        finally:
            p.terminate()


@pytest.fixture
def show(browser, tmp_path):
    """Open an estimate's report. It must raise no error and fetch nothing."""

    def open_report(estimate, recording):
        write_report(estimate, recording, tmp_path / "report.html")
        browser.open(tmp_path / "report.html")
        return browser

    yield open_report
    assert browser.heard("Runtime.exceptionThrown", "Log.entryAdded") == []
    requests = [event["request"]["url"] for event in browser.heard("Network.requestWillBeSent")]
    assert [url for url in requests if not url.startswith("data:")] == [
        (tmp_path / "report.html").as_uri()
    ]


@pytest.fixture(scope="package")
def fit():
    """The truth as a fit. The first marker is hidden for a while, and the second has a spike."""
    recording, truth = synthetic.human(4.0, 30.0)
    positions = recording.positions.copy()
    positions[30:45, 0] = np.nan
    positions[90, 1, 0] += 0.3
    recording = recording.replace(positions=positions)
    estimate = truth.replace(
        rejected={recording.labels[1]: np.arange(120) == 90},
        angles_std={name: np.full(120, 0.02) for name in truth.angles},
        marker_rms=marker_rms(recording, truth.predicted),
    )
    return estimate, recording
