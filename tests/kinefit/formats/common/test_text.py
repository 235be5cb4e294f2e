"""Every text format, saved as editors and spreadsheets save it, reads as the clean file does."""

import re
import unicodedata

import numpy as np
import pytest

import kinefit
from kinefit import InputError
from kinefit.formats.common.cells import as_text, from_text, number, seconds
from tests.kinefit.formats.samples import LABELS, MM, TEXTS, assert_is_the_motion, plain, trc


def delimiter(text):
    return "\t" if "\t" in text else ","


def continental(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(delimiter(text), ";"))


def each_row(text, change):
    rows = [line.split(delimiter(text)) for line in text.splitlines()]
    return "".join(delimiter(text).join(change(row)) + "\n" for row in rows)


def before_last_row(text, line):
    *start, last = text.splitlines(keepends=True)
    return "".join([*start, line, last])


SAVED = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "Windows line ends": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": lambda text: text.rstrip("\n"),
    "semicolons and decimal commas": continental,
    "tabs and decimal commas": lambda text: continental(text).replace(";", "\t"),
    "Excel's hint": lambda text: "sep=;\n" + continental(text),
    "title rows": lambda text: "Gait lab, 3 May 2024\nSubject 12 walks 10 m\n\n" + text,
    "quoted": lambda text: each_row(text, lambda row: [f'"{cell}"' for cell in row]),
    "padded": lambda text: each_row(text, lambda row: [f" {cell} " for cell in row]),
    "squared off": lambda text: each_row(text, lambda row: (row + [""] * 30)[:30]),
    "blank line mid-data": lambda text: before_last_row(text, "\n"),
    "empty row mid-data": lambda text: before_last_row(text, delimiter(text) * 20 + "\n"),
    "comment": lambda text: before_last_row(text, "# checked 3, 4, 5\n"),
    "typeset minus": lambda text: re.sub(r"(?<=[,\t])-(?=\d)", "\u2212", text),
    "spaced thousands": lambda text: re.sub(r"(?<!\d)(1)(\d{3}\.)", "\\1\xa0\\2", text),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("name", TEXTS)
def test_a_file_saved_another_way_reads_the_same(read_as, name, way):
    recording = read_as(name, SAVED[way](TEXTS[name]()))
    assert_is_the_motion(recording)
    assert recording.warnings == ()


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("other", ["WALK.TRC", "WALK.CSV", "walk.txt", "walk"])
def test_the_content_tells_the_format(read_as, name, other):
    assert_is_the_motion(read_as(other, TEXTS[name]()))


@pytest.mark.parametrize("name", TEXTS)
def test_a_windows_code_page_is_read_with_a_note(read_as, name):
    recording = read_as(name, TEXTS[name]().encode("cp1252"))
    assert_is_the_motion(recording)
    assert ["Windows-1252" in warning for warning in recording.warnings] == [True]


def test_a_model_in_a_code_page_is_noted_in_the_log(tmp_path, caplog):
    model = kinefit.load_model("chain")
    kinefit.save_model(model, tmp_path / "model.yaml")
    with open(tmp_path / "model.yaml", "ab") as file:
        file.write("# geprüft\n".encode("cp1252"))
    assert kinefit.load_model(tmp_path / "model.yaml").name == model.name
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("gap", ["", "NaN", "nan", "0", "0.000000", "#N/A", "NULL", "-1.#IND00"])
def test_every_spelling_of_a_gap_is_missing(read_as, name, gap):
    assert_is_the_motion(read_as(name, TEXTS[name](gap=gap)))


@pytest.mark.parametrize("name", TEXTS)
def test_repeated_labels_are_all_kept(read_as, name):
    recording = read_as(name, TEXTS[name](labels=("A", "A", "B")))
    assert_is_the_motion(recording, ("A", "A_2", "B"))
    assert "duplicate" in recording.warnings[0]


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    "labels",
    [("<script>", "=1+1", "R ASIS"), ("1", "2", "3"), ("X", "Y", "time"), ("膝", "Б", "ß")],
)
def test_any_label_stays_as_it_is(read_as, name, labels):
    assert_is_the_motion(read_as(name, TEXTS[name](labels=labels)), labels)


@pytest.mark.parametrize("name", TEXTS)
def test_a_file_cut_in_the_middle_of_a_frame_is_refused(read_as, name):
    with pytest.raises(InputError, match=f"{name}: the file is cut off"):
        read_as(name, TEXTS[name]()[:-25])


@pytest.mark.parametrize("cell", ["#DIV/0!", "about 3"])
@pytest.mark.parametrize("old", ["0.02,", f"{MM[2, 1, 1]},"])
def test_text_among_the_numbers_is_pointed_at(read_as, cell, old):
    with pytest.raises(InputError, match=rf"line 4, column \d: '{cell}' is not a number"):
        read_as("walk.csv", plain().replace(old, f"{cell},"))


def test_the_first_decimal_comma_may_come_late(read_as):
    mm = np.concatenate([np.full((2100, 3, 3), np.nan), MM])
    assert_is_the_motion(read_as("walk.csv", continental(TEXTS["nexus.csv"](mm=mm))), mm=mm)


def test_tabs_win_over_the_spaces_in_a_short_files_header(read_as):
    labels = [f"marker {i} of 3" for i in range(len(LABELS))]
    assert_is_the_motion(read_as("walk.trc", trc(labels, MM[2:4])), labels, MM[2:4])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \n\n", "empty"),
        (b"\x1f\x8b\x08\x00", "gzip"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Excel"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (bytes(range(40, 256)) + bytes(range(32)) * 8, "binary"),
        (b"Dear colleague,\nthe data follows.\n", "no columns hold x, y and z"),
    ],
)
def test_what_is_no_recording_is_named(read_as, content, cause):
    with pytest.raises(InputError, match=f"walk.csv: .*{cause}"):
        read_as("walk.csv", content)


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [
        ("1,234.5", ".", 1234.5),
        ("1.234,5", ",", 1234.5),
        ("1,234", ",", 1.234),
        ("1'234.5", ".", 1234.5),
        ("-1,5E-03", ",", -0.0015),
        ("\uff11\uff0e\uff15", ".", 1.5),
        ("1_000", ".", None),
        ("1,5", ".", None),
    ],
)
def test_numbers_as_people_spell_them(cell, decimal, value):
    assert number(cell, decimal) == value


def test_times_as_clocks_spell_them():
    assert seconds("01:02:03.5") == 3723.5
    assert seconds("1970-01-02T00:00:01.25") == 86401.25
    assert np.isnan(seconds(""))


@pytest.mark.parametrize("text", ["=1+1", "+A", "-A", "@SUM(A1)", " =1", "'=1", "\t=1"])
def test_a_formula_is_defused_and_restored(text):
    assert as_text(text) == f"'{text}"
    assert from_text(as_text(text)) == text
