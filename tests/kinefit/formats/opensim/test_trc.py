import pytest

from kinefit import InputError
from tests.kinefit.formats.samples import LABELS, MM, assert_is_the_motion, trc

KEYS = trc().splitlines()[1].split("\t")


def without_key(text, key, value_too):
    rows = [line.split("\t") for line in text.splitlines()]
    at = rows[1].index(key)
    for row in rows[1 : 2 + value_too]:
        del row[at]
    return "".join("\t".join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        trc(first=0),
        trc().replace("Z3\n\n", "Z3\n"),
        trc().replace("\t\t\t", "\t", 2).replace("RANK\t\t", "RANK"),
        "\n".join(line for line in trc().split("\n") if "X1" not in line),
        trc().split("\n", 1)[1],
        trc(gap="NaN").replace("\t", "  "),
        trc().replace("Z3\n", "Z3\n" + "-\t" * 11),
    ],
    ids=["X0", "no blank", "names abut", "no axes", "no first line", "spaces", "ruled"],
)
def test_loose_layouts_are_read_whole(read_as, text):
    assert_is_the_motion(read_as("walk.trc", text))


@pytest.mark.parametrize("value_too", [True, False])
@pytest.mark.parametrize("key", [key for key in KEYS if key != "Units"])
def test_a_header_key_may_be_missing(read_as, key, value_too):
    recording = read_as("walk.trc", without_key(trc(), key, value_too))
    assert_is_the_motion(recording)
    assert recording.warnings == ()


def test_a_missing_unit_is_asked_for(read_as):
    text = without_key(trc(), "Units", True)
    with pytest.raises(InputError, match="--units"):
        read_as("walk.trc", text)
    assert_is_the_motion(read_as("walk.trc", text, units="mm"))


@pytest.mark.parametrize("count", [2, 6])
def test_a_wrong_marker_count_gives_way_to_the_names(read_as, count):
    recording = read_as("walk.trc", trc().replace("\t3\tmm", f"\t{count}\tmm"))
    assert_is_the_motion(recording)
    assert f"counts {count} markers but names 3" in recording.warnings[0]


@pytest.mark.parametrize("claimed", [5, 20])
def test_a_wrong_frame_count_gives_both(read_as, claimed):
    recording = read_as("walk.trc", trc().replace("\t8\t3\t", f"\t{claimed}\t3\t"))
    assert_is_the_motion(recording)
    assert f"claims {claimed} frames, but the file holds 8" in recording.warnings[0]


def test_rows_may_stop_after_their_last_marker(read_as):
    mm = MM.copy()
    mm[:2, 2] = mm[-1, 2] = float("nan")
    text = "".join(line.rstrip("\t") + "\n" for line in trc(mm=mm).splitlines())
    assert_is_the_motion(read_as("walk.trc", text), LABELS, mm)
