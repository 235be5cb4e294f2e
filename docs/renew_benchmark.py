"""Puts a leaderboard's figures into benchmark.md. A later folder's go before an earlier one's.

Run it as: python docs/renew_benchmark.py outputs/leaderboard [FOLDER ...]
"""

import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd

PAGE = Path(__file__).with_name("benchmark.md")
NAMES = {
    "automatic": "blind",
    "automatic+segments+skin_prior": "lab left out",
    "gauss_newton": "model",
    "gauss_newton+static": "static",
    "video": "",
    "label": "",
    "skeleton_learning": "de Aguiar",
    "score+segments": "SCoRE",
    "horn+segments": "Horn",
    "todorov_two_pass": "Todorov",
    "todorov_smoothed": "Todorov",
    "opensim": "OpenSim",
    "opensense": "OpenSense",
    "rigid_fill": "rigid",
    "longest_fragments": "longest tracks",
}
# Title | track | data set | split | measure | kinefit's entries | the others
ROWS = """
centres against bone, mm|bone|bone|tuning|centre_mm|automatic automatic+segments+skin_prior|skeleton_learning score+segments todorov_two_pass
knee against bone, degrees|bone|bone|tuning|flexion_deg|automatic|horn+segments todorov_two_pass
centres against a gait lab, mm|gait_lab|opensim|tuning|centre_mm|automatic gauss_newton gauss_newton+static|opensim todorov_smoothed
centres against Plug-in Gait, mm|gait_lab|clinics|tuning|centre_mm|automatic gauss_newton|todorov_smoothed
the same, **test**|gait_lab|clinics|test|centre_mm|automatic gauss_newton|skeleton_learning todorov_smoothed
its angles, degrees, **test**|gait_lab|clinics|test|angle_deg|gauss_newton|todorov_smoothed
people's skeletons, % right|skeleton|people|tuning|tree_right|automatic|skeleton_learning
the same, **test**|skeleton|clinics|test|tree_right|automatic|skeleton_learning
gaps, mm, **test**|gaps|clinics|test|gap_mm|automatic gauss_newton|todorov_smoothed rigid_fill spline
labels, % right|labelling|clinics|tuning|right|label|longest_fragments
one camera, over a flat pose|one_camera|video|tuning|ratio|video|
two cameras, over triangulation|several_cameras|video|tuning|ratio|video|
worn sensors, degrees|inertial|inertial, worn|tuning|error_deg|gauss_newton+static|opensense
a sensor's tilt, degrees|inertial|inertial, lone|tuning|error_deg|gauss_newton|complementary
simulated centres, mm|simulation|synthetic|simulated|joint_error_mm|automatic gauss_newton|skeleton_learning todorov_smoothed
"""  # noqa: E501
COVERAGE = {"ratio": "keypoint", "gap_mm": "fill", "error_deg": "angle"}


def number(value: float, measure: str) -> str:
    """Two digits, or a share in per cent to three."""
    if measure.endswith("right"):
        return f"{100 * value:.3g}"
    return (
        "missed" if np.isinf(value) else f"{value:.{int(value < 9.95) + int(0 < value < 0.995)}f}"
    )


def row(line: str, figures: pd.DataFrame) -> str:
    """One line of the table."""
    title, track, dataset, split, measure, ours, theirs = line.split("|")
    own = figures[(figures.track == track) & (figures.dataset == dataset)]
    own = own[own.split.str.startswith(split)]
    own = own.drop_duplicates(["method", "measure"], keep="last").set_index(["method", "measure"])
    coverage, cells = f"{COVERAGE.get(measure, measure.partition('_')[0])}_coverage", []
    for methods in (ours.split(), theirs.split()):
        parts = []
        for method in methods:
            found = own.loc[method, measure]
            words = [NAMES.get(method, method), number(found.value, measure)]
            if not cells and found.low < found.high:
                words.append(f"({number(found.low, measure)}-{number(found.high, measure)})")
            if (method, coverage) in own.index:
                words.append(f"[{own.value[method, coverage]:.0%}]")
            parts.append(" ".join(words).strip())
        cells.append("; ".join(parts))
    subjects = int(own.subjects[ours.split()[0], measure])
    return f"| {title} | {subjects} | {cells[0]} | {cells[1]} |"


if __name__ == "__main__":
    tables = (pd.read_csv(Path(folder, "measures.csv")) for folder in sys.argv[1:])
    every = pd.concat(tables)
    lines = "".join(row(line, every) + "\n" for line in ROWS.strip().splitlines())
    text = re.sub(
        r"(?m)(^\|---\|---\|---\|---\|\n)(\|.*\n)*", rf"\1{lines}", PAGE.read_text("utf-8")
    )
    PAGE.write_text(text, "utf-8")
