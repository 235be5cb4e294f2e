import pytest

from kinefit import InputError
from kinefit.rig import load_rig

RIG = """camera: {fx: 1000, fy: 1000, cx: 960, cy: 540}
pixel_noise: 1.0
links:
  - {parent: knee, child: ankle, length: 0.41}
  - {parent: hip, child: knee, length: 0.42}
initial: {knee: [0.1, 0.4, 5.0]}
"""


def test_links_come_parents_first(tmp_path):
    (tmp_path / "a.yaml").write_text(RIG, "utf-16")
    rig = load_rig(tmp_path / "a.yaml")
    assert rig.links == (("hip", "knee", 0.42), ("knee", "ankle", 0.41))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("parent: hip", "parent: ankle", "cycle, ankle -> knee -> ankle"),
        ("child: ankle", "child: knee", "child of both"),
        ("0.41", "-1", "above zero"),
        ("fx: 1000,", "", "needs 'fx'"),
        ("pixel_noise", "pixel_nose", "Did you mean 'pixel_noise'"),
        ("{knee: [", "{toe: [", "unknown joint in initial"),
        (", 5.0]", "]", r"\[x, y, z\]"),
        ("links:", "format_version: 2\nlinks:", "upgrade"),
    ],
)
def test_faults_are_named(tmp_path, old, new, cause):
    (tmp_path / "rig.yaml").write_text(RIG.replace(old, new))
    with pytest.raises(InputError, match=f"rig.yaml: .*{cause}"):
        load_rig(tmp_path / "rig.yaml")
