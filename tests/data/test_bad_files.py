import io
import os

import pytest
from data.bad_files import BAD_FILES
from data.samples import (
    assert_is_sample,
    csv_text,
    said,
    sample_frame,
    study_of,
    table_of,
    warnings,
)
from data.saved_forms import saved, workbook

from coarseipw import InputError
from coarseipw._tables.frames import open_table


@pytest.mark.parametrize("case", BAD_FILES)
def test_a_bad_file_is_refused_with_its_cause(case):
    content, message = BAD_FILES[case]
    with pytest.raises(InputError, match=message):
        study_of(table_of(content))


PACKED = ["gzip", "bzip2", "xz", "zip", "parquet", "arrow", "arrow stream", "xlsx", "stata"]


@pytest.mark.parametrize("form", [*PACKED, "old stata", "spss", "sas transport", "json array"])
@pytest.mark.parametrize("share", [0.11, 0.53, 0.97])
def test_a_truncated_file_is_refused(form, share):
    content = saved(form)
    with pytest.raises(InputError, match="cut short"):
        study_of(io.BytesIO(content[: int(share * len(content)) | 1]))


@pytest.mark.parametrize("line", [150, 290])
def test_a_short_and_a_long_row_do_not_cancel_out(line):
    lines = csv_text(sample_frame(300)).splitlines()
    lines[line - 1] = lines[line - 1].rpartition(",")[0]
    lines[line] += ",1"
    with pytest.raises(InputError, match=f"row {line},"):
        table_of("\n".join(lines))


def test_ditto_marks_that_swallow_rows_are_reported():
    lines = ["a,b,c", *(f"{i},x,1" for i in range(20))]
    lines[5:7] = ['4,",1', '5,",1']
    assert said(warnings(table_of("\n".join(lines))), "Rows 6 to 7", "quotation marks")


def test_inch_marks_lose_no_rows():
    table = table_of("a,b\n" + "".join(f"{i},5'{i % 3}\"\n" for i in range(20)))
    assert table.n_rows == 20
    assert table.column("b").levels == ("5'0\"", "5'1\"", "5'2\"")


def test_paths_that_are_no_file(tmp_path):
    (tmp_path / "study.csv").touch()
    for path, message in [
        (tmp_path, "is a folder"),
        (tmp_path / "studdy.csv", "Did you mean 'study.csv'"),
        (tmp_path / "no" / "such.csv", "There is no file"),
        (tmp_path / ("x" * 5_000), "cannot be read"),
        (os.devnull, "is a device"),
    ]:
        with pytest.raises(InputError, match=message):
            open_table(path)


@pytest.mark.parametrize(
    ("form", "reading", "message"),
    [
        ("plain", {"sheet": 1}, "--sheet.* does not apply"),
        ("parquet", {"sep": ";"}, "--sep.* does not apply"),
        ("plain", {"sep": "::"}, "one character"),
        ("plain", {"encoding": "klingon"}, "no text encoding"),
        ("plain", {"encoding": "zip"}, "no text encoding"),
        ("cp1252", {"encoding": "utf-8"}, "not valid utf-8"),
        ("plain", {"header_row": -1}, "from 0 up"),
        ("plain", {"header_row": 500}, "past the end"),
        ("plain", {"decimal": ";"}, "must be one of"),
        ("plain", {"decimal": ",", "thousands": ","}, "must differ"),
        ("xlsx", {"sheet": "dta"}, "no sheet 'dta'.*'data'"),
    ],
)
def test_a_wrong_option_is_refused(form, reading, message):
    with pytest.raises(InputError, match=message):
        table_of(saved(form), **reading)


@pytest.mark.parametrize(
    ("content", "reading"),
    [
        (csv_text(sep="~"), {"sep": "~"}),
        (csv_text(sep="¦"), {"sep": "¦"}),
        (csv_text(sep="\t"), {"sep": "tab"}),
        (csv_text().encode("mac-roman"), {"encoding": "mac-roman"}),
        ("a,b,c,d,e,f,g\n" + csv_text(), {"header_row": 2}),
        ("note\n" * 300 + csv_text(), {"header_row": 301}),
        (csv_text() + "0,0,4000,1,1,,\n\n80\n", {"footer_rows": 2}),
        (csv_text(na_rep="refused"), {"missing_values": "-9,Refused"}),
        (csv_text(na_rep="-999"), {"missing_values": [-999]}),
        (workbook({"a": sample_frame(20), "b": sample_frame()}), {"sheet": "B"}),
        (workbook({"a": sample_frame(20), "b": sample_frame()}), {"sheet": "2"}),
        (workbook({"a": sample_frame()}, startrow=4), {"header_row": 5}),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_an_option_settles_what_cannot_be_guessed(content, reading):
    assert_is_sample(study_of(table_of(content, **reading)))


def test_a_file_without_names():
    table = table_of(csv_text(header=False), header_row=0)
    assert_is_sample(study_of(table, treatment="x1", outcome="x2"))


def test_a_footer_guess_can_be_turned_off():
    assert table_of(saved("totals"), footer_rows=0).n_rows == 81


@pytest.mark.parametrize("last", ["Mean,red,7", "Total,,", "far north west,,", "NA,NA,NA", "x,,"])
def test_a_last_row_of_data_is_not_taken_for_a_footer(last):
    text = "name,colour,n\n" + "Total,red,1\nfar north west,blue,2\n" * 10 + last + "\n"
    assert table_of(text).n_rows == 21


def test_a_stray_word_in_the_first_row_is_not_taken_for_units():
    table = table_of("arm,y\na,refused\n" + "a,1\nb,2\n" * 10)
    assert table.n_rows == 21
    assert "'refused' in row 2" in table.column("y").problem


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1251", ["Москва", "Новосибирск", "Екатеринбург"]),
        ("cp1250", ["Łódź", "Białystok", "Częstochowa"]),
        ("gbk", ["北京市", "上海市", "广州市"]),
        ("cp932", ["とうきょう", "おおさか", "さっぽろ"]),
    ],
)
def test_any_code_page_keeps_levels_apart_and_names_the_flag(encoding, labels):
    content = ("n,city\n" + "".join(f"{i},{labels[i % 3]}\n" for i in range(30))).encode(encoding)
    table = table_of(content)
    assert table.column("city").counts().tolist() == [10, 10, 10]
    assert said(warnings(table), "--encoding")
    assert set(table_of(content, encoding=encoding).column("city").levels) == set(labels)
