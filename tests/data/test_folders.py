"""Which files of a folder hold the table's rows."""

import pytest

from coarseipw import InputError
from coarseipw._tables.pieces.listing import files_of


def folder_with(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("a\n1\n")
    return root


@pytest.mark.parametrize("ending", ["", "/**/*.csv", "/**/*"])
def test_leftovers_are_never_counted(tmp_path, ending):
    kept = ["_year=1/part.csv", "part.csv"]
    root = folder_with(tmp_path / "_job", *kept, "_temporary/0/part.csv", "_SUCCESS", ".x/a.csv")
    assert files_of(f"{root}{ending}", []) == [root / name for name in kept]


@pytest.mark.parametrize("ending", ["", "/data", "/**/*.csv"])
@pytest.mark.parametrize(
    ("log", "name"),
    [
        ("_delta_log/0.json", "Delta"),
        ("metadata/v1.metadata.json", "Iceberg"),
        (".hoodie/a", "Hudi"),
    ],
)
def test_a_table_with_a_log_is_refused_by_name(tmp_path, log, name, ending):
    root = folder_with(tmp_path, log, "data/part.csv")
    with pytest.raises(InputError, match=name):
        files_of(f"{root}{ending}", [])
