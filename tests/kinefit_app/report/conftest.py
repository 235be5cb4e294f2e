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
    "--disable-features=BackForwardCache",  # so that Back loads the page anew, as from a file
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
        self.loading(lambda: self.call("Page.navigate", url="about:blank"))
        self.events.clear()
        self.loading(lambda: self.call("Page.navigate", url=path.as_uri()))

    def loading(self, action):
        loads = len(self.heard("Page.loadEventFired"))
        action()
        if len(self.heard("Page.loadEventFired")) == loads:
            self.wait(lambda event: event.get("method") == "Page.loadEventFired")
        self.settle()

    def heard(self, *methods):
        return [event["params"] for event in self.events if event.get("method") in methods]

    def value(self, script):
        answer = self.call(
            "Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def resize(self, width, height):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **metrics)

    def settle(self):
        """Wait until what has changed has been drawn."""
        self.value("new Promise(r => requestAnimationFrame(() => requestAnimationFrame(r)))")

    def box(self, selector):
        return self.value(f"document.querySelector({selector!r}).getBoundingClientRect().toJSON()")

    def on_screen(self, selector):
        """Whether all of an element is in the window, clear of the clock's bar."""
        bar = "document.querySelector('#transport')?.offsetTop || innerHeight"
        (width, floor), box = self.value(f"[innerWidth, {bar}]"), self.box(selector)
        inside = min(box["top"], box["left"]) > -1 and box["right"] <= width
        return box["height"] > 0 and inside and box["bottom"] <= floor

    def text(self, selector):
        return self.value(f"document.querySelector({selector!r}).textContent")

    def texts(self, selector):
        return self.value(f"[...document.querySelectorAll({selector!r})].map(e => e.textContent)")

    def mouse(self, kind, x, y, **more):
        self.call("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x, y=y, **more)

    def hover(self, selector, across=0.5, down=0.5):
        """Move the mouse to a share of the way across an element, and say where that is."""
        if not self.on_screen(selector):
            self.value(f"document.querySelector({selector!r}).scrollIntoView({{block: 'center'}})")
            self.settle()
            self.settle()  # a plot is drawn only once it is seen to be near
        box = self.box(selector)
        x, y = box["x"] + across * box["width"], box["y"] + down * box["height"]
        self.mouse("Moved", x, y)
        return x, y

    def press(self, selector, across=0.5, down=0.5, drag=0, shift=False):
        """Click an element with the mouse, or drag from there."""
        x, y = self.hover(selector, across, down)
        for kind, at in (("Pressed", x), ("Moved", x + drag), ("Released", x + drag)):
            self.mouse(kind, at, y, button="left", clickCount=1, modifiers=8 * shift)

    def follow(self, selector):
        """Click a link, and wait for its page."""
        self.loading(lambda: self.press(selector))

    def back(self):
        self.loading(lambda: self.value("history.back()"))

    def key(self, key, shift=False):
        text = {"text": {"Enter": "\r"}.get(key, key)} if len(key) == 1 or key == "Enter" else {}
        code = {"Tab": 9, "Enter": 13, " ": 32, "ArrowDown": 40}.get(key, 0)
        for kind in ("keyDown", "keyUp"):
            event = {"key": key, "windowsVirtualKeyCode": code, "modifiers": 8 * shift}
            self.call("Input.dispatchKeyEvent", type=kind, **event, **text)

    def choose(self, selector, option):
        element = f"document.querySelector({selector!r})"
        change = "new Event('change', {bubbles: true})"
        self.value(f"{element}.value = {option!r}; {element}.dispatchEvent({change})")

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
def tab(browser, tmp_path):
    """The browser, at a laptop's size. Its pages must raise no error and fetch nothing."""
    browser.resize(1366, 768)
    yield browser
    assert browser.heard("Runtime.exceptionThrown", "Log.entryAdded") == []
    requests = [event["request"]["url"] for event in browser.heard("Network.requestWillBeSent")]
    pages = [path.as_uri() for path in tmp_path.rglob("*.html")]
    assert [url for url in requests if not url.startswith("data:") and url not in pages] == []


@pytest.fixture(params=[(1366, 768), (390, 844)], ids=["laptop", "phone"])
def both_widths(tab, request):
    tab.resize(*request.param)


@pytest.fixture
def show(tab, tmp_path):
    """Open an estimate's report."""

    def open_report(estimate, recording):
        write_report(estimate, recording, tmp_path / "report.html")
        tab.open(tmp_path / "report.html")
        return tab

    return open_report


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
