"""What was guessed, set aside or doubted about a file or a folder."""

from __future__ import annotations

from coarseipw._notices.notice import note, warning
from coarseipw._wording import counted, listed, option, quoted


@warning
def encoding_guessed(encoding: str, example: str) -> str:
    """The text is not UTF-8, so its code page is a guess. Remedy: set `encoding` if the example
    is misspelled."""
    return (
        f"The file is not UTF-8, and is read as {encoding}, which gives {quoted(example)}. If "
        f"that is misspelled, set {option('encoding')}."
    )


@note
def sheet_chosen(sheet: str) -> str:
    """One of several sheets holds a table. Remedy: set `sheet` to read another."""
    return f"The table is read from the sheet {quoted(sheet)}; {option('sheet')} overrides that."


@warning
def error_cells(count: int) -> str:
    """Cells of a sheet hold errors, and are missing values. Remedy: correct their formulas."""
    return (
        f"The sheet has {counted(count, 'cell')} with an error such as #DIV/0! or #N/A, read as "
        "missing. Correct any that should have a value."
    )


@warning
def uncomputed_formulas(count: int) -> str:
    """A program wrote formulas without their results, which are missing values. Remedy: open
    and save the workbook in a spreadsheet."""
    return (
        f"The sheet has {counted(count, 'cell')} with a formula but no stored result, read as "
        "missing. Open and save it in a spreadsheet."
    )


@note
def titles_skipped(row: int, count: int) -> str:
    """The column names are not in the first filled row. Remedy: set `header_row` if they are
    in another."""
    return (
        f"The column names are read from row {row}, below {counted(count, 'row')} of titles or "
        f"notes; {option('header_row')} overrides that."
    )


@note
def descriptions_skipped(row: int, text: str) -> str:
    """A row below the names has words where the data have numbers. Remedy: none, unless it is
    data; then correct its cells."""
    return f"Set aside as units or descriptions: row {row}, {quoted(text, 40)}."


@note
def footer_skipped(count: int, row: int, text: str) -> str:
    """The last rows are totals or notes. Remedy: set `footer_rows` if they are data."""
    return (
        f"Set aside as totals or notes: the last {counted(count, 'row')}, from row {row}, "
        f"{quoted(text, 40)}; {option('footer_rows')} overrides that."
    )


@note
def row_names_found() -> str:
    """Each row has one more field than the header, as R writes it. Remedy: none."""
    return "The header is one name short, so the first column is row names."


@warning
def rows_joined_by_quotes(row: int, count: int) -> str:
    """A quoted cell spans lines that each look like a row. Remedy: remove stray quotation
    marks."""
    return (
        f"Rows {row} to {row + count - 1} of the file are read as one, since a quoted cell spans "
        "them, but each looks like a whole row. If they are, remove the stray quotation marks."
    )


@warning
def empty_files_skipped(files: list[str]) -> str:
    """Some files have no bytes. Remedy: export them again if they should hold rows."""
    return (
        f"Skipped, having no bytes at all: {listed(files)}. If they should hold rows, export "
        "them again."
    )


@warning
def files_not_read(files: list[str]) -> str:
    """A folder has files whose names are not those of data. Remedy: name the files with a
    pattern if they hold rows."""
    return (
        f"Not read, going by their names: {listed(files)}. If they hold rows of the table, "
        "name the files with a pattern."
    )


@note
def more_file_notes(count: int) -> str:
    """Only the first few notes on single files are listed. Remedy: inspect a file for its own."""
    return _more_remarks(count)


@warning
def more_file_warnings(count: int) -> str:
    """Only the first few warnings on single files are listed. Remedy: inspect a file for its
    own."""
    return _more_remarks(count)


def _more_remarks(count: int) -> str:
    others = counted(count, "more such remark")
    return f"The files give {others}; `coarseipw inspect FILE` shows each file's."


@note
def names_repeated(names: list[str]) -> str:
    """Several columns have one name, so each gets a number. Remedy: use the numbered names."""
    return (
        f"Columns that share a name ({listed(names)}) are numbered from the left, as in "
        f"{quoted(names[0] + ' [1]')}."
    )


@note
def catalog_read(file: str) -> str:
    """A SAS format catalog lies beside the table, and gives its value labels. Remedy: move the
    catalog away to get the numbers."""
    return f"The value labels are read from the catalog {quoted(file)}."
