"""Takes the README's picture: the first screen of the report on a simulated person.

Run it as `python docs/images/report.py`, with Chromium on the PATH.
"""

import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import estimators
import synthetic
from kinefit_app.report import write_report

SIZE = (1366, 768)


def main() -> None:
    recording = synthetic.human(4.0, 100.0, hinges=True).recording.replace(source="walk.c3d")
    estimate = estimators.fit(recording, model="human", mount="skin", gait=True)
    with TemporaryDirectory() as folder:
        page, picture = Path(folder, "report.html"), Path(folder, "report.png")
        write_report(estimate, recording, page)
        frame = Path(folder, "frame.html")  # a frame has an exact size, which a window has not
        frame.write_text(
            f'<body style="margin: 0"><iframe src="report.html#angle=knee_flexion_r" '
            f'width="{SIZE[0]}" height="{SIZE[1]}" style="border: 0"></iframe>'
        )
        flags = [
            "--headless",
            "--disable-background-networking",
            "--hide-scrollbars",
            f"--window-size={2 * SIZE[0]},{2 * SIZE[1]}",
        ]
        flags += [f"--user-data-dir={folder}/profile", f"--screenshot={picture}"]
        flags += ["--no-sandbox"] * (os.geteuid() == 0)  # it does not start as root otherwise
        subprocess.run(["chromium", *flags, frame.as_uri()], check=True, capture_output=True)
        screen = Image.open(picture).convert("RGB").crop((0, 0, *SIZE))
        screen = screen.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
        screen.save(Path(__file__).with_suffix(".png"), optimize=True)


if __name__ == "__main__":
    main()
