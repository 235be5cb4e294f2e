"""The page, in a real browser."""

import numpy as np
import pytest

import synthetic
from kinefit import Body, Estimate, Joint, Model, Recording, Sensor

SOME_FRAMES = (
    "(async () => { for (let i = 0; i < 4; i++) await new Promise(requestAnimationFrame) })()"
)


def columns_of_colour(page, selector, test):
    """Where a canvas has a pixel (r, g, b, a) that passes a test, as shares of its width."""
    canvas = f"document.querySelectorAll({selector[0]!r})[{selector[1]}]"
    page.value(f"{canvas}.scrollIntoView()")
    page.value(SOME_FRAMES)
    return page.value(f"""{{
        const canvas = {canvas};
        const {{ data }} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const found = new Set();
        for (let i = 0; i < data.length; i += 4) {{
            const [r, g, b, a] = data.subarray(i, i + 4);
            if (a && {test}) found.add(((i / 4) % canvas.width) / canvas.width);
        }}
        [...found].sort();
    }}""")


def test_play_pause_and_scrub(show, fit):
    page = show(*fit)
    first = page.picture("#view")
    page.press("#play")
    page.value(SOME_FRAMES)
    page.press("#play")
    paused = page.value("clock.exact")
    page.value(SOME_FRAMES)
    assert page.value("clock.exact") == paused > 0
    page.press("#scrub", across=0.75)
    assert page.value("clock.frame") == pytest.approx(90, abs=2)
    assert page.picture("#view") != first
    page.press("#scrub", across=0.001)
    assert page.picture("#view") == first


def test_every_control_changes_the_picture(show, fit):
    page = show(*fit)
    pictures = [page.picture("#view")]
    for change in (
        lambda: page.press("#view", drag=80),
        lambda: page.press("#closer"),
        lambda: page.press("#view", drag=80, shift=True),
        lambda: page.choose("#labels", "joints"),
        lambda: page.choose("#labels", "sensors"),
        lambda: page.press("#follow"),
        lambda: page.press("#farther"),
        lambda: page.choose("#up", "-x"),
        lambda: page.press("#approach"),
        lambda: page.press("#home"),
    ):
        change()
        pictures.append(page.picture("#view"))
    assert len(set(pictures)) == len(pictures)


def test_the_player_has_the_true_positions(show, fit):
    estimate, recording = fit
    pose = show(*fit).value("player.scene.pose(35)")
    assert pose[0] is None
    np.testing.assert_allclose(pose[1:45], recording.positions[35, 1:], atol=1e-4)
    np.testing.assert_allclose(pose[90:], [at[35] for at in estimate.joints.values()], atol=1e-4)


def test_a_wild_sample_moves_no_other_point(show, fit):
    estimate, recording = fit
    positions = recording.positions.copy()
    positions[60, 0] = 9999.0
    pose = show(estimate, recording.replace(positions=positions)).value("player.scene.pose(60)")
    np.testing.assert_allclose(pose[1:45], positions[60, 1:], atol=1e-3)


def test_plots_mark_gaps_and_rejections_where_they_are(show, fit):
    page = show(*fit)
    grey, red = "b - r > 5 && b - r < 40", "a == 255 && r > 200 && g < 50"
    gap = columns_of_colour(page, (".strip canvas", 0), grey)
    assert [gap[0], gap[-1]] == pytest.approx([29.5 / 119, 44.5 / 119], abs=0.01)
    assert columns_of_colour(page, (".strip canvas", 1), red)[0] == pytest.approx(0.752, abs=0.01)
    assert columns_of_colour(page, (".angle canvas", 3), red)  # the pelvis carries that marker
    assert not columns_of_colour(page, (".angle canvas", 20), red)
    assert len(columns_of_colour(page, (".angle canvas", 4), "a < 60 && b - r > 99")) > 150


def test_a_click_on_a_zoomed_plot_seeks(show, fit):
    page = show(*fit)
    page.press(".strip canvas", across=0.5)
    assert page.value("clock.time") == pytest.approx(119 / 60, abs=0.02)
    page.press("#narrower")
    page.press("#narrower")
    page.press(".strip canvas", across=0.75)
    assert page.value("clock.time") == pytest.approx(119 / 60 + 119 / 480, abs=0.04)


def test_a_link_in_the_checks_shows_the_worst_moment(show, fit):
    estimate, recording = fit
    positions = recording.positions.copy()
    positions[77, 5:10] += 0.2
    page = show(estimate, recording.replace(positions=positions))
    page.press(".tile .moment")
    assert page.value("clock.frame") == 77
    assert page.text("#readings .name") in recording.labels[5:10]


def test_hostile_names_stay_text(show):
    names = ["</script><script>window.hit=1</script>", '"><img src=x>', "<!--", "=1+1 $data é"]
    joints = [Joint("place", "T"), Joint(names[0], "R", "place")]
    joints += [Joint(f"at{i}", "T", names[0], "known", value=np.eye(4)[i, :3]) for i in range(4)]
    sensors = [Sensor(name, "position", f"at{i}") for i, name in enumerate(names)]
    model = Model(joints, sensors, [Body(names[1], names[0], names[2])])
    recording, truth = synthetic.simulate(model, 0.2)
    recording = recording.replace(source=names[1], ignored=dict.fromkeys(names, names[0]))
    page = show(truth.replace(warnings=tuple(names), settings={names[0]: names[1]}), recording)
    page.choose("#labels", "sensors")
    assert page.value("[window.hit, document.scripts.length, document.images.length]") == [
        None,
        3,
        0,
    ]
    for selector in ("#warnings li", "#residuals td:first-child"):
        assert page.texts(selector)[:4] == names
    page.press("#warnings li .link")
    assert page.text("#readings .name") == names[0]
    assert page.value("player.scene.markers.map(marker => marker.name)") == names


@pytest.mark.parametrize(
    ("parts", "markers", "sections"),
    [
        ((), False, []),
        ((), True, ["player"]),
        (("joints", "bones", "segments"), False, ["player", "tree", "bones"]),
        (("segments", "predicted"), True, ["player", "large", "residuals", "tree"]),
        (("angles",), False, ["large", "angles"]),
    ],
)
def test_an_estimate_that_lacks_parts(show, fit, parts, markers, sections):
    estimate, recording = fit
    partial = Estimate("partial", estimate.times, **{p: getattr(estimate, p) for p in parts})
    page = show(partial, recording if markers else Recording(recording.times))
    shown = "[...document.querySelectorAll('section[id]:not([hidden], #warnings)')].map(s => s.id)"
    assert page.value(shown) == sections
    assert page.value("!document.querySelector('.verdict.unknown')") == ("predicted" in parts)


def test_one_frame(show):
    recording, truth = synthetic.human(1.0, 1.0)
    page = show(truth, recording)
    assert columns_of_colour(page, ("#view", 0), "r > 220 && b > 220")


def test_frames_with_nothing_in_them(show, fit):
    estimate, recording = fit
    lost = np.where(np.arange(120) < 60, np.nan, 1.0)
    partial = Estimate(
        "partial",
        estimate.times,
        angles={"half": lost, "none": lost * np.nan},
        angles_std={"half": lost * np.inf, "none": lost * np.nan},
    )
    page = show(partial, recording.replace(positions=recording.positions * lost[:, None, None]))
    assert columns_of_colour(page, (".angle canvas", 0), "r < 50 && b > 160")[0] > 0.5
