"""Files that must be refused, each with a pattern for the message."""

import gzip
import pickle
import random

from data.samples import csv_text, sample_frame
from data.saved_forms import workbook, zipped


def edited(line, change):
    lines = csv_text().splitlines()
    lines[line - 1] = change(lines[line - 1])
    return "\n".join(lines) + "\n"


BAD_FILES = {
    "empty": (b"", "file is empty"),
    "blank": (b"\xef\xbb\xbf \n\n", "file is empty"),
    "only separators": (",,\n,,\n", "no filled cells"),
    "only a header": ("treated,outcome\n", "Too few rows"),
    "binary": (random.Random(0).randbytes(5_000), "binary"),
    "zeros": (bytes(5_000), "binary"),
    "pickle": (pickle.dumps([1]), "pickle"),
    "R data": (gzip.compress(b"RDX3\nX\n\0\0\0\3"), "R data file"),
    "web page": ("<!DOCTYPE html><p>Not found", "web page"),
    "short row": (edited(30, lambda line: line.rpartition(",")[0]), "row 30, .* has 6 fields"),
    "long row": (edited(30, lambda line: line + ",7"), "row 30, .* has 8 fields"),
    "long row, empty end": (edited(30, lambda line: line + ","), "row 30, .* has 8 fields"),
    "short first row": (edited(2, lambda line: line.partition(",")[2]), "row 2, .* has 6 fields"),
    "cut in a row": (csv_text()[:-25], "row 81, .* cut short"),
    "cut after one cell": (csv_text() + "8", "row 82, .* cut short"),
    "cut in quotes": (csv_text() + '81,no,1,1,1,x,"20', "Row 82 .* quotation mark"),
    "open quote": (edited(30, lambda line: '"' + line), "Row 30 .* quotation mark"),
    "two open quotes": (csv_text().replace(",New", ',"New', 2), "quotation mark"),
    "unquoted decimal commas": (csv_text(sample_frame().dropna()).replace(".", ","), "ragged"),
    "two outcomes": (edited(1, lambda x: x.replace("city", "outcome ")), "named 'outcome'"),
    "no names": (csv_text(header=False), "--header-row 0"),
    "two encodings": (csv_text().encode().replace("ü".encode(), b"\xfc", 1), "not valid utf-8"),
    "two files in a zip": (zipped({"a.csv": "a", "b.csv": "b"}), "'a.csv' and 'b.csv'"),
    "word document": (zipped({"[Content_Types].xml": "<a/>"}), "office document"),
    "two tables": (workbook({"a": sample_frame(), "b": sample_frame()}), "'a' and 'b'.*--sheet"),
    "broken json": ('{"a": 1}\n{"a": 2\n', "Line 3 of the JSON"),
    "json by column": (sample_frame().to_json(date_format="iso"), "nested object"),
    "duplicate keys": ('{"a": 1, "a": 2}\n', "duplicate key 'a'"),
}
