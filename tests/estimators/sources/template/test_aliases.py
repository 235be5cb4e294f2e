import pytest

from estimators.sources.template.aliases import suggestions
from kinefit import load_model

HUMAN = load_model("human")


@pytest.mark.parametrize(
    ("labels", "meant"),
    [
        ("S1:L.ASIS asis_l L.ASIS_study L_IAS", "LASI"),
        ("V.Sacral sacr", "SACR"),
        ("R.MKnee r_mknee_study RKNEM R.Knee.Med", "RKNM"),
        ("LeftKnee body_left_knee", "LKNE LKJC"),
        ("L_lelbow_study LateralEpicondyleL", "LELB"),
        ("R.SH1 RTB1 R.Shank.Rear RTIBF", "shank_r"),
        ("ForearmL2", "forearm_l"),
        ("box M012 *3 Marker_7 Channel801 R L", ""),
    ],
)
def test_what_labels_suggest(labels, meant):
    for label in labels.split():
        found = suggestions(label, HUMAN.markers, [body.name for body in HUMAN.bodies])
        assert found == set(meant.split()), label
