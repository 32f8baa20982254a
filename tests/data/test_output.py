import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from data.samples import csv_text, sample_frame
from data.saved_forms import saved

from coarseipw import InputError
from coarseipw._cli.inspect import inspect_file
from coarseipw._cli.reading import READING_FLAGS
from coarseipw._tables.options import ReadOptions
from coarseipw._views.escape import terminal_text
from coarseipw._views.table_file import atomic_write, write_table


def test_every_reading_option_has_a_flag():
    assert list(READING_FLAGS) == [name for name in vars(ReadOptions()) if name != "agreed"]


def test_inspect_describes_the_file_and_its_columns(capsys):
    content = ("A title\n" + csv_text(sep=";", decimal=",")).encode("cp1252")
    inspect_file(io.BytesIO(content), ReadOptions(), as_json=True)
    shown = json.loads(capsys.readouterr().out)
    facts = [shown[key] for key in ("encoding", "separator", "header_row", "rows")]
    assert facts == ["cp1252", ";", 2, 80]
    columns, frame = {column["name"]: column for column in shown["columns"]}, sample_frame()
    assert columns["city"]["levels"] == frame.city.value_counts().to_dict()
    income = [columns["income"][key] for key in ("type", "missing", "max")]
    assert income == ["number", 2, frame.income.max()]
    assert columns["visit"]["min"] == str(frame.visit.min().date())


def test_inspect_lists_a_problem_and_goes_on(capsys):
    inspect_file(io.BytesIO(saved("plain") + b"81,no,oops,inf,1,x,\n"), ReadOptions(), False)
    shown = capsys.readouterr().out
    assert "Problem: 'outcome' holds numbers, but has 'oops' in row 82" in shown
    assert " to inf" in shown


def test_inspect_spells_out_control_codes_and_survives_an_ascii_terminal(monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    monkeypatch.setattr("sys.stdout", terminal)
    text = csv_text().replace("age", "\x1b[2J[bold]age").replace("York", "\x07York")
    inspect_file(io.StringIO(text), ReadOptions(), as_json=False)
    shown = terminal.buffer.getvalue().decode()
    assert all(part in shown for part in [r"\x1b[2J[bold]age", r"\x07York", r"Z\xfcrich"])
    assert shown.replace("\n", "").isprintable()


def test_terminal_text_keeps_letters_and_lines():
    assert terminal_text("é\n\x9b\u202e\r") == "é\n" + r"\x9b\u202e\r"


def test_no_cell_of_a_written_csv_is_a_formula(tmp_path):
    labels = ["=1+1", "@SUM(A1)", "+x", " -y", "-3", "plain"]
    columns = {"=name": labels, "w": np.array([-1.5, np.nan, 1, 1, 1, 1 / 3])}
    write_table([columns], tmp_path / "out.csv")
    with open(tmp_path / "out.csv", newline="") as file:
        first, second = zip(*csv.reader(file), strict=True)
    assert first == ("'=name", "'=1+1", "'@SUM(A1)", "'+x", "' -y", "-3", "plain")
    assert (second[1], second[2], float(second[6])) == ("-1.5", "", 1 / 3)
    write_table([columns], tmp_path / "out.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "out.parquet"), pd.DataFrame(columns))


def test_a_file_is_replaced_only_when_asked_and_only_whole(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(InputError, match="--overwrite"):
        write_table([{"a": [1]}], path)

    def interrupted():
        with atomic_write(path, overwrite=True) as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    write_table([{"a": [1]}], path, overwrite=True)
    assert path.read_text() == "a\n1\n"


@pytest.mark.parametrize(
    ("name", "message"), [("no/out.csv", "does not exist"), ("out.xlsx", "must end in")]
)
def test_a_destination_that_cannot_be_written(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        write_table([{"a": [1]}], tmp_path / name)


def test_inspect_shows_a_file_without_rows(capsys):
    inspect_file(io.StringIO("a,b\n"), ReadOptions(), as_json=True)
    shown = json.loads(capsys.readouterr().out)
    assert (shown["rows"], [column["type"] for column in shown["columns"]]) == (0, ["empty"] * 2)
