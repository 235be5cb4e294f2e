"""Draws the README's picture from a blind fit of a simulated person.

Run it as: python docs/images/overview.py
"""

from io import BytesIO
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial import ConvexHull

import estimators
import synthetic
from estimators.quality.evidence import Z95, coordinate_segments
from kinefit import Estimate, Recording
from kinefit.arrays import Array
from kinefit_app.report.scene import segment_colours

DARK, LIGHT, SOFT, BLUE = "#131a26", "#e9eef7", "#9aa7bb", "#5fb0f0"
POSES = (1396, 1682)  # frames
HIDDEN, GAP, WINDOW = ("LSHN", "LANK", "LHEE", "LTOE", "LMT5"), (9.0, 0.3), (8.3, 10.0)
STYLE = {
    **dict.fromkeys(["figure.facecolor", "axes.facecolor"], DARK),
    **dict.fromkeys(["text.color", "xtick.color", "ytick.color", "axes.labelcolor"], SOFT),
    **dict.fromkeys(["axes.spines.top", "axes.spines.right"], False),
    "axes.edgecolor": "#3c4960",
    "font.size": 10,
}


def flat(points: Array, markers: Array, place: int) -> Array:
    """Points as seen from the front left of the room, in one of a row of poses."""
    right = np.array([-np.sin(0.6), np.cos(0.6), 0.0])
    across = (points - np.nanmean(markers, axis=0)) @ right
    return np.column_stack([across + 1.2 * place, points[:, 2]])


def draw_markers(ax: Axes, recording: Recording) -> None:
    for place, frame in enumerate(POSES):
        markers = recording.positions[frame]
        ax.plot(*flat(markers, markers, place).T, "o", color=LIGHT, markersize=4)


def draw_pose(ax: Axes, estimate: Estimate, recording: Recording, place: int) -> None:
    frame, colours = POSES[place], segment_colours(estimate)
    markers = recording.positions[frame]
    centres = flat(np.array([at[frame] for at in estimate.joints.values()]), markers, place)
    joint = dict(zip(estimate.joints, centres, strict=True))
    marker = dict(zip(recording.labels, flat(markers, markers, place), strict=True))
    bones = [(joint[bone.start], joint[bone.end]) for bone in estimate.bones]
    for segment in estimate.segments:
        own = np.array([marker[label] for label in segment.markers])
        family = [s for s in estimate.segments if segment.name in (s.name, s.parent)]
        ends = [joint[s.joint] for s in family if s.joint]
        outline = np.vstack([own, *ends])
        ax.fill(*outline[ConvexHull(outline).vertices].T, color=colours[segment.name], alpha=0.3)
        ax.plot(*own.T, "o", color=colours[segment.name], markersize=4, zorder=4)
        bones += [(ends[0], own.mean(axis=0))] * (len(ends) == 1)
    for bone in bones:
        ax.plot(*np.transpose(bone), color=LIGHT, linewidth=1.7, solid_capstyle="round")
    ax.plot(*centres.T, "o", color=DARK, markeredgecolor=LIGHT, markersize=4)


def draw_knee(ax: Axes, estimate: Estimate, whole: Estimate) -> None:
    """The knee's largest motion through a gap, beside the same model with nothing hidden."""
    shank = next(s.name for s in estimate.segments if HIDDEN[0] in s.markers)
    moved = coordinate_segments(estimate.model)
    name = max(
        (n for n in estimate.angles if moved[n] == shank), key=lambda n: whole.angles[n].std()
    )
    shown = (estimate.times >= WINDOW[0]) & (estimate.times <= WINDOW[1])
    times, angle = estimate.times[shown], np.degrees(estimate.angles[name][shown])
    half = Z95 * np.degrees(estimate.angles_std[name][shown])
    ax.axvspan(GAP[0], sum(GAP), color="#222d40", label="lower leg hidden")
    ax.fill_between(
        times, angle - half, angle + half, color=BLUE, alpha=0.35, lw=0, label="95% interval"
    )
    ax.plot(times, angle, color=BLUE, linewidth=2, label="knee")
    unhidden = np.degrees(whole.angles[name][shown])
    ax.plot(times, unhidden, ":", color=LIGHT, linewidth=1.2, label="with nothing hidden")
    ax.xaxis.set_major_formatter("{x:g} s")
    ax.yaxis.set_major_formatter("{x:g}°")
    ax.locator_params(nbins=4)
    ax.legend(loc="upper center", bbox_to_anchor=(0.47, -0.12), ncols=2, frameon=False, fontsize=9)


def main() -> None:
    whole = synthetic.human().recording
    recording = synthetic.faults.blackout(whole, *GAP, labels=HIDDEN)
    estimate = estimators.Automatic().estimate(recording)
    assert estimate.model is not None
    unhidden = estimators.GaussNewtonEKF(estimate.model, calibrate=False).estimate(whole)
    figure, picture = Figure(figsize=(12, 3.7)), BytesIO()
    bodies = [figure.add_axes((left, 0.03, 0.3, 0.82)) for left in (0.015, 0.335)]
    draw_markers(bodies[0], recording)
    for place in range(len(POSES)):
        draw_pose(bodies[1], estimate, recording, place)
    for ax in bodies:
        ax.set_aspect("equal")
        ax.set_axis_off()
    draw_knee(figure.add_axes((0.705, 0.26, 0.27, 0.57)), estimate, unhidden)
    titles = ("Markers in", "A skeleton, with no template", "Angles, with error bars")
    for middle, title in zip((0.165, 0.485, 0.84), titles, strict=True):
        figure.text(middle, 0.89, title, color=LIGHT, size=13, weight="bold", ha="center")
    figure.savefig(picture, dpi=140)
    small = Image.open(picture).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    small.save(Path(__file__).with_suffix(".png"), optimize=True)


if __name__ == "__main__":
    with matplotlib.rc_context(STYLE):
        main()
