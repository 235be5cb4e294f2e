from dataclasses import replace

import pytest

import kinefit
from estimators import Automatic
from experiments.leaderboard.entries import Entry
from experiments.metrics.anatomy import moving_joints
from experiments.metrics.limbs import bone_faults, limb_faults
from experiments.metrics.references import centre_scores
from kinefit import Estimate


def learned(path):
    return Automatic().learn([kinefit.read(path)]).segments


def bodies(segments):
    root, found = {}, {}
    for segment in segments:
        root[segment.name] = root.get(segment.parent, segment.name)
        found.setdefault(root[segment.name], set()).update(segment.markers)
    return list(found.values())


@pytest.mark.parametrize("trial", ["135_02", "05_07", "55_01", "85_02"])
def test_people_come_out_in_anatomical_order(shared, trial):
    segments = learned(shared / f"data/cmu/{trial}.c3d")
    assert sum(len(segment.markers) for segment in segments) == 41
    assert 11 <= len(segments) <= 19
    assert not limb_faults(segments)
    assert trial == "55_01" or not bone_faults(segments)  # its wrists hardly move


def test_a_blind_fit_lies_near_cmus_skeleton(shared):
    estimate = Entry.named("automatic").run(kinefit.read(shared / "data/cmu/02_05.c3d"), {}, False)
    joints = moving_joints(shared / "data/cmu/02.asf", shared / "data/cmu/02_05.amc")
    assert len(joints) >= 8
    assert centre_scores(estimate, Estimate("", estimate.times, joints=joints))["centre_mm"] < 80
    assert estimate.marker_rms < 0.012
    assert not limb_faults(estimate.segments)
    for first, second in (("LTOE", "RTOE"), ("LTOE", "LTHI")):  # which the check must notice
        swap = {first: second, second: first}
        names = [[m.split(":")[-1] for m in s.markers] for s in estimate.segments]
        wrong = [
            replace(segment, markers=tuple(swap.get(m, m) for m in own))
            for segment, own in zip(estimate.segments, names, strict=True)
        ]
        assert limb_faults(wrong)


@pytest.mark.parametrize(
    "file",
    [
        "opensim/subject02_running.trc",
        "other/wheelchair_racing.c3d",
        "vendors/MotionAnalysis_Gait.c3d",
    ],
)
def test_an_arm_hangs_where_its_twin_does(shared, file):
    assert not limb_faults(learned(shared / "data" / file))


def test_an_arm_that_swings_with_the_opposite_hip_is_not_that_thighs_skin(shared):
    faults = limb_faults(learned(shared / "data/vendors/MotionAnalysis_MACsample.c3d"))
    assert not [fault for fault in faults if "leg" in fault]


def test_two_dancers_are_two_bodies(shared):
    found = bodies(learned(shared / "data/cmu/60_12.c3d"))
    assert [len({label.split(":")[0] for label in body}) for body in found] == [1, 1]


def test_a_lifted_box_is_a_body_of_its_own(shared):
    found = bodies(learned(shared / "data/vendors/Vicon.c3d"))
    assert sorted(map(len, found)) == [8, 43]


def test_the_arm_has_its_three_clusters(shared):
    segments = learned(shared / "data/other/arm-4-4-4_clean_30fps.c3d")
    clusters = [[f"M{i:03d}" for i in range(start, start + 4)] for start in (0, 4, 8)]
    assert sorted(sorted(segment.markers) for segment in segments) == clusters


def test_a_trunk_that_stays_put_on_a_treadmill_still_carries_the_arms(shared):
    segments = learned(shared / "data/opensim/subject01_walk1.trc")
    owner = {marker: segment for segment in segments for marker in segment.markers}
    assert owner["L.Wrist.Med"] != owner["R.Wrist.Med"]
    assert owner["L.Wrist.Med"].parent != owner["R.Wrist.Med"].name != owner["L.Bicep"].name
    assert owner["R.Wrist.Med"].parent != owner["L.Wrist.Med"].name != owner["R.Bicep"].name


def test_sixteen_markers_on_two_legs_are_no_keypoints(shared):
    walk = kinefit.read(shared / "data/clinics/a_walk1.c3d")
    model = Automatic().learn([walk.select(labels=[x for x in walk.labels if x[0] != "*"])])
    groups = [set(segment.markers) for segment in model.segments]
    assert len(groups) == 7
    assert {"LASI", "LPSI", "RASI", "RPSI"} in groups
