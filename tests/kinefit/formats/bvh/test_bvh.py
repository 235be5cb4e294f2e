import bvhio
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.formats.asf import CMU_UNIT
from kinefit.formats.bvh import read_bvh, write_bvh
from kinefit.kinematics.animate import animate
from kinefit.model import Model
from kinefit.parts import Joint

BVH = """HIERARCHY
ROOT Bip01 Pelvis
{
  OFFSET 0 0 0
  CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation
  JOINT knee {
    OFFSET 0 -4 0
    CHANNELS 3 Yrotation Xrotation Zrotation
    End Site { OFFSET 1 -3 0 }
  }
}
MOTION
Frames: 2
Frame Time: .01
1 2 3 10 20 30 40 50 60
0 0 0 0 0 0 0 0 0
"""


def read(folder, text, **options):
    (folder / "a.bvh").write_text(text)
    return read_bvh(folder / "a.bvh", **options)


def independent_positions(path, frames):
    root = bvhio.readAsHierarchy(str(path))
    poses = [
        {joint.Name: list(joint.PositionWorld) for joint, _, _ in root.loadPose(k).layout()}
        for k in frames
    ]
    return {name: np.array([pose[name] for pose in poses]) for name in poses[0]}


def random_forest(seed, times):
    """Two trees of every kind of joint, turning through large angles."""
    rng = np.random.default_rng(seed)
    joints, tips = [], []
    for i, kind in enumerate("RRHSRHTR"):
        parent = None if i < 2 else str(rng.choice(tips))
        joints.append(Joint(f"o{i}", "T", parent, "known", value=rng.normal(0, 0.3, 3)))
        joints.append(Joint(f"j{i}", kind, f"o{i}", axis=rng.normal(size=3)))
        tips.append(f"j{i}")
    model = Model(joints)
    phases = rng.uniform(0, 6, len(model.coordinates))
    return animate(model, times, 2 * np.sin(3 * times[:, None] + phases))


def test_channels_apply_in_the_order_listed(tmp_path):
    estimate = read(tmp_path, BVH, unit=0.1)
    pelvis = Rotation.from_euler("ZXY", [10, 20, 30], degrees=True)
    shank = pelvis * Rotation.from_euler("YXZ", [40, 50, 60], degrees=True)
    ankle = np.array([1, 2, 3]) + pelvis.apply([0, -4, 0]) + shank.apply([1, -3, 0])
    assert estimate.joints["knee_end"] == pytest.approx(0.1 * np.array([ankle, [1, -7, 0]]))
    assert estimate.segments[1].parent == "Bip01 Pelvis"


def test_a_cmu_conversion_reads_as_another_reader_has_it(shared, tmp_path):
    lines = (shared / "data/cmu/15_07.bvh").read_text().splitlines()[:207]
    estimate = read(tmp_path, "\n".join(lines).replace("Frames: 5499", "Frames: 20"), unit=CMU_UNIT)
    for name, expected in independent_positions(tmp_path / "a.bvh", range(20)).items():
        assert estimate.joints[name] == pytest.approx(CMU_UNIT * expected, abs=1e-5)


def test_a_file_cut_short_gives_both_counts(tmp_path):
    estimate = read(tmp_path, BVH[:-6])
    assert len(estimate.times) == 1
    assert "claims 2 frames, but the file holds 1" in estimate.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("MOTION", "", "whole BVH"),
        ("}\nMOTION", "MOTION", "brace"),
        ("3 Yrotation", "3 Yscale", "unknown channel"),
        ("knee", "Bip01 Pelvis", "name of its own"),
        ("50 60", "50", "frame 1 must hold 9"),
        (".01", "0", "above zero"),
    ],
)
def test_faults_are_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=f"a.bvh.*{cause}"):
        read(tmp_path, BVH.replace(old, new))


@pytest.mark.parametrize("seed", range(4))
def test_both_readers_get_the_joints_of_a_written_forest(tmp_path, seed):
    estimate = random_forest(seed, np.arange(12) / 10)
    write_bvh(estimate, tmp_path / "a.bvh")
    theirs = independent_positions(tmp_path / "a.bvh", range(12))
    ours = read_bvh(tmp_path / "a.bvh")
    assert len(estimate.joints) == 8
    assert ours.times == pytest.approx(estimate.times)
    for name, positions in estimate.joints.items():
        assert theirs[name] == pytest.approx(positions, abs=1e-4)
        assert ours.joints[name] == pytest.approx(positions, abs=1e-5)


def test_dropped_frames_and_missing_poses_are_bridged(tmp_path):
    times = np.arange(40) / 500
    gappy = random_forest(0, np.delete(times, [7, 8]))
    gappy.poses["j2"][20] = np.nan
    write_bvh(gappy, tmp_path / "a.bvh")
    found = read_bvh(tmp_path / "a.bvh")
    for name, positions in random_forest(0, times).joints.items():
        assert found.joints[name] == pytest.approx(positions, abs=1e-3)


def test_an_estimate_without_poses_is_refused(tmp_path):
    with pytest.raises(InputError, match="segments with poses"):
        write_bvh(Estimate("lift", np.arange(3.0)), tmp_path / "a.bvh")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("up", ["+z", "+y", "-y", "-z", "+x", "-x"])
def test_the_vertical_is_turned_onto_y_in_the_motion_and_at_rest(tmp_path, up):
    estimate = random_forest(1, np.arange(12) / 10)
    write_bvh(estimate, tmp_path / "a.bvh", up=up)
    theirs = independent_positions(tmp_path / "a.bvh", range(12))
    ours, turned = (np.vstack([p[n] for n in estimate.joints]) for p in (estimate.joints, theirs))
    assert turned[:, 1] == pytest.approx(int(up[0] + "1") * ours[:, "xyz".index(up[1])], abs=1e-4)
    assert Rotation.align_vectors(turned, ours)[1] < 1e-3
    played = read_bvh(tmp_path / "a.bvh")
    turns = np.array([pose[:, 3] for pose in played.poses.values()])
    assert (np.abs(turns) > 1 - 1e-9).all(axis=0).any()
