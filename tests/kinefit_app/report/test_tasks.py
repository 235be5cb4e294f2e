"""What people come to a report to do, in a real browser."""

import numpy as np
import pytest

from kinefit import Estimate, Recording, Sensor
from kinefit.analysis.results import Cycle, Event, Gait, Measure
from kinefit.finding import Finding
from kinefit.uncertainty import ErrorSource

OVERFLOWING = """[document.documentElement, ...document.querySelectorAll('.scrolls, figcaption')]
    .filter(box => box.scrollWidth > box.clientWidth + 1)
    .map(box => box.outerHTML.slice(0, 99))"""


def place_in_view(page, key):
    """Where the view draws a part, as shares of its width and height."""
    x, y = page.value(f"player.scene.find({key!r}, player.points)")
    box = page.box("#view")
    return x / box["width"], y / box["height"]


def chosen(page):
    return set(page.texts("[data-pick][aria-pressed=true]"))


@pytest.fixture
def knee(fit):
    return next(name for name in fit[0].angles if name.startswith("knee") and name.endswith("_l"))


def test_the_first_screen_holds_the_verdict_the_body_and_a_large_plot(show, fit):
    page = show(*fit)
    assert all(map(page.on_screen, (".verdict", "#view", "#large")))
    assert page.box(".verdict")["height"] < 60
    assert page.box("#large .plot")["height"] > 350


def test_nothing_overflows(both_widths, show, fit):
    assert show(*fit).value(OVERFLOWING) == []


def test_read_a_knees_peak_and_its_time(both_widths, show, fit, knee):
    estimate, recording = fit
    angle = np.degrees(estimate.angles[knee])
    peak, time = angle.argmax(), estimate.times[angle.argmax()]
    page = show(estimate, recording.replace(first_frame=101))
    page.press(f"#angles [data-pick='angle:{knee}']")
    assert page.on_screen("#large .plot")
    assert page.on_screen("#view")
    assert page.text("#readings .max") == f"max {angle.max():.1f}° at {time:.2f} s"
    page.press("#readings .max")
    assert page.text("#time") == f"{time:.2f} s, frame {101 + peak}"
    assert page.text("#readings .value") == f"{angle.max():.1f}° ± 2.2°"
    page.hover("#large .plot", page.value(f"large.chart.x({time}) / large.chart.width"))
    other = knee[:-1] + "r"
    assert page.texts("#tip div") == [
        f"{time:.2f} s, frame {101 + peak}",
        f"{knee}: {angle.max():.1f}° ± 2.2°",
        f"{other}: {np.degrees(estimate.angles[other][peak]):.1f}° ± 2.2°",
    ]


def test_the_band_shows_what_trials_share_apart_from_the_rest(show, fit, knee):
    estimate, recording = fit
    three, four, twelve = np.radians([3, 4, 12]) / 1.96
    estimate = estimate.replace(angles_std={knee: np.full(120, three)}).with_errors(
        ErrorSource("zero", "zero", angles={knee: twelve}),
        ErrorSource("skin", "skin", angles={knee: four}),
    )
    page = show(estimate, recording)
    page.choose("#curve", f"angle:{knee}")
    assert page.text("#readings .value").endswith(
        "± 13.0° (offset 12.0°, repeating 4.0°, rest 3.0°)"
    )
    shades = page.value("""{
        const { chart } = large, middle = chart.curves[0].high[60];
        const column = chart.canvas.getContext("2d").getImageData(chart.x(2), 0, 1, 999).data;
        [-9, -4, -2].map((away) => column[4 * Math.round(chart.y(middle + away)) + 3]);
    }""")
    assert 0 < shades[0] < shades[1] < shades[2]


def test_gait_has_its_cycles_and_its_events(both_widths, show, fit, knee):
    estimate, recording = fit
    names = ("pelvis_tilt", knee, knee[:-1] + "r")

    def cycle(side, number, degrees):
        values = np.radians(np.outer(np.arange(101) / 100, [0, degrees, -degrees]))
        return Cycle(
            side, number, number, number + 1, number + 0.6, names, values, 0 * values + 0.02
        )

    gait = Gait(
        [cycle("l", 1, 40), cycle("l", 2, 60), cycle("r", 1, 30)],
        [],
        [Measure("l", None, "speed", "m/s", 1.25, 1.2, 1.3)],
        np.empty((1, 0)),
        events=[Event(1.0, "l", "strike", "plates"), Event(1.6, "l", "off", "plates")],
    )
    page = show(estimate.replace(gait=gait), recording)
    assert page.value(OVERFLOWING) == []
    assert page.texts("#cycles figcaption") == ["pelvis_tilt", knee[:-2]]
    assert page.texts("#cycles td")[:2] == ["speed, m/s", "1.25 (1.20 to 1.30)"]
    events = page.value("large.chart.events.flatMap(({x, strike}) => [x, +strike])")
    assert events == pytest.approx([1.0, 1, 1.6, 0])
    page.hover("#cycles figure:nth-child(2) .plot", across=0.998)
    assert page.texts("#tip div")[1:] == ["left: 50.0° ± 2.2°", "right: -30.0° ± 2.2°"]


def test_a_label_in_doubt_is_one_click_away(show, fit):
    estimate, recording = fit
    doubt = {"labels": ["LTOE"], "first": 90, "last": 99, "reason": "Two fit.", "fitted": False}
    page = show(estimate.replace(diagnostics={"doubts": [doubt]}), recording)
    page.press("#doubts .moment")
    assert page.value("[clock.frame, choice.part]") == [90, "marker:LTOE"]


def test_any_angle_can_be_laid_over_another_of_its_unit(show, fit, knee):
    page = show(*fit)
    shift, *_, last = fit[0].angles
    page.choose("#curve", f"angle:{knee}")
    page.choose("#overlay", f"angle:{last}")
    assert page.texts("#readings .name") == [knee, last]
    page.choose("#curve", f"angle:{shift}")
    assert page.texts("#readings .name") == [shift]


def test_find_the_worst_marker_in_the_view(both_widths, show, fit):
    estimate, recording = fit
    positions = recording.positions.copy()
    positions[:, recording.labels.index("RHEE"), 0] += 0.04
    page = show(estimate, recording.replace(positions=positions))
    page.press("#checks [data-pick^='marker:']")
    assert chosen(page) == {"RHEE"}
    assert page.on_screen("#view")
    assert page.text("#readings .name") == "RHEE"
    assert place_in_view(page, "marker:RHEE")[1] > 0.7
    page.press("#approach")
    page.press("#scrub", across=0.6)
    assert place_in_view(page, "marker:RHEE") == pytest.approx((0.5, 0.5), abs=0.005)
    assert page.value("player.camera.zoom") > 2


def test_a_joint_in_the_view_is_named_and_chosen_everywhere(show, fit, knee):
    page = show(*fit)
    joint = next(s.joint for s in fit[0].segments if s.name == "shank_l")
    page.hover("#view", *place_in_view(page, f"joint:{joint}"))
    assert page.text("#tip") == joint
    page.press("#view", *place_in_view(page, f"joint:{joint}"))
    assert chosen(page) == {joint, knee}
    assert page.text("#readings .name") == knee


def test_a_finding_leads_to_its_stretch_and_its_part(show, fit, knee, monkeypatch):
    found = Finding("frames", "fair", "It jumps.", "Look.", (knee,), ((2.0, 2.5),))
    monkeypatch.setattr("kinefit_app.report.verdict.findings", lambda _: (found,))
    page = show(*fit)
    assert "It jumps." in page.text(".verdict")
    page.press(".finding .moment")
    assert page.value("[clock.frame, span.from, span.to]") == pytest.approx([60, 1.5, 3.0])
    assert knee in chosen(page)


def test_the_keyboard_alone(show, fit):
    page = show(*fit)
    for key, shift, frame in (("Right", False, 1), ("Right", True, 11), ("Left", False, 10)):
        page.key(f"Arrow{key}", shift)
        assert page.value("clock.frame") == frame
    for label in ("Pause", "Play"):
        page.key(" ")
        assert page.text("#play") == label

    def tab_to(selector):
        for _ in range(40):
            page.key("Tab")
            if page.value(f"document.activeElement.matches({selector!r})"):
                return
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("#view")
    pictures = {page.picture("#view")}
    for key, shift in (("a", False), ("W", True), ("+", False)):
        page.key(key, shift)
        pictures.add(page.picture("#view"))
    assert len(pictures) == 4
    tab_to("#curve")
    before = page.text("#readings .name")
    page.key("ArrowDown")
    assert page.text("#readings .name") != before
    tab_to("[data-pick^='marker:']")
    page.key("Enter")
    assert page.text("#readings .name") in fit[1].labels


def test_empty_frames_at_the_ends_are_not_shown(show, fit):
    estimate, recording = fit
    positions = recording.positions.copy()
    positions[:10] = positions[100:] = np.nan
    page = show(estimate, recording.replace(positions=positions, first_frame=1))
    assert page.value("[span.from, span.to]") == pytest.approx([10 / 30, 99 / 30])
    assert page.text("#time") == "0.33 s, frame 11"
    assert "30 empty" in page.text("header")


def test_markers_of_the_static_trial_are_marked(show, fit):
    estimate, recording = fit
    rows = [
        {"label": label, "segment": "pelvis", "landmark": None, "basis": "label"}
        for label in (recording.labels[0], "medial", "elsewhere")
    ]
    diagnostics = {"assignments": rows, "static_only": ["medial"]}
    page = show(estimate.replace(diagnostics=diagnostics), recording)
    assert page.texts("#assignments td:first-child") == [
        recording.labels[0],
        "medial (static trial only)",
        "elsewhere (not in this trial)",
    ]


@pytest.fixture
def filmed(fit):
    """The fit with two cameras that look along x and y; the second sees one joint 80 px off."""
    estimate, recording = fit
    exact = {
        f"{camera}/{name}": 500 + 300 * at[:, [axis, 2]] * [1, -1]
        for axis, camera in enumerate(("side", "front"))
        for name, at in estimate.joints.items()
    }
    stray, wrong = list(exact)[-1], np.arange(120) == 50
    seen = {label: points + np.array([3.0, 4.0]) for label, points in exact.items()}
    seen[stray] = seen[stray] + 80 * wrong[:, None]
    predicted = estimate.predicted.replace(image_points=exact)
    estimate = estimate.replace(predicted=predicted, rejected={stray: wrong})
    return estimate, recording.replace(image_points=seen)


def test_play_a_cameras_overlay(both_widths, show, filmed):
    estimate, recording = filmed
    page = show(*filmed)
    assert page.texts(".picture") == ["3D", "side", "front"]
    assert page.value(OVERFLOWING) == []
    page.press("#reprojections [data-pick='camera:front']")
    assert page.on_screen("#view")
    assert page.text("#readings .value") == "5.0 px"
    first = page.picture("#view"), page.picture(".picture:nth-child(2) canvas")
    page.press("#play")
    page.value("new Promise(done => clock.listen(() => clock.step > 1 && done(clock.pause())))")
    assert page.picture("#view") != first[0]
    assert page.picture(".picture:nth-child(2) canvas") != first[1]
    both = (recording.image_points, estimate.predicted.image_points)
    expected = [at[50] for own in both for name, at in own.items() if name.startswith("front")]
    np.testing.assert_allclose(page.value("player.scene.pose(50)"), expected, atol=0.02)
    crosses = """{
        const [width, height] = [player.view.width, player.view.height];
        const pen = new OffscreenCanvas(width, height).getContext("2d");
        pen.drawImage(player.view, 0, 0);
        new Uint32Array(pen.getImageData(0, 0, width, height).data.buffer).includes(0xff7755ff);
    }"""
    assert [page.value(f"clock.goTo({frame}); {crosses}") for frame in (49, 50)] == [False, True]


def test_a_slower_camera_is_held_between_its_frames_and_hidden_in_a_gap(show, filmed):
    estimate, recording = filmed
    frames = np.arange(120)
    seen = np.where((frames % 2 == 0) & ((frames < 60) | (frames >= 80)), 1.0, np.nan)[:, None]
    pixels = {label: seen * points for label, points in recording.image_points.items()}
    page = show(estimate, recording.replace(image_points=pixels))
    page.press("#residuals [data-pick='camera:side']")
    assert page.value("player.scene.pose(11)") == page.value("player.scene.pose(10)")
    marks = page.value("[...choice.curve.marks]")
    assert np.flatnonzero(marks).tolist() == list(range(60, 80))


def test_keypoints_that_are_no_joints_get_the_body_projected_among_them(show, fit):
    estimate, recording = fit
    joints = estimate.joints.values()
    lens, five_metres_up_z = (900, 900, 640, 360), (0, 0, 0, 0, 0, 5)
    keypoint = Sensor(
        "eye/k", "image", estimate.model.sensors[0].joint, value=lens, camera=five_metres_up_z
    )
    pixels = {"eye/k": np.tile([640.0, 360.0], (120, 1))}
    estimate = estimate.replace(
        model=estimate.model.replace(sensors=(*estimate.model.sensors, keypoint)),
        predicted=estimate.predicted.replace(image_points=pixels),
    )
    page = show(estimate, recording.replace(image_points=pixels))
    expected = [900 * at[7, :2] / (at[7, 2] + 5) + [640, 360] for at in joints]
    np.testing.assert_allclose(page.value("player.scenes[1].pose(7)")[2:], expected, atol=0.1)


def test_a_worn_sensor_has_its_axes_and_its_residual(show):
    times = np.arange(3.0)

    def about_z(degrees):
        half = np.radians(degrees) / 2
        return Recording(times, orientations={"imu": [[np.cos(half), 0, 0, np.sin(half)]] * 3})

    page = show(Estimate("test", times, predicted=about_z(90)), about_z(80))
    assert page.text("#readings .value") == "10.0°"
    origin, *tips = np.array(page.value("player.scene.pose(0)"))
    axes = (tips - origin) / np.linalg.norm(tips[0] - origin)
    np.testing.assert_allclose(axes, [[0, 1, 0], [-1, 0, 0], [0, 0, 1]], atol=1e-3)
