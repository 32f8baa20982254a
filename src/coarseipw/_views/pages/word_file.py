"""The report as a Word document, with real styles, captions and tables, to edit or paste from."""

from __future__ import annotations

import datetime
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from coarseipw._views.escape import one_line
from coarseipw._views.pages.document import Block, Box, Document, Exhibit, Plot, Points, Text
from coarseipw._views.plots.canvas import image_of
from coarseipw._views.sheet import Sheet

_INK, _SOFT = "1D2329", "59636E"
_GRADES = {"good": "007A5A", "caution": "946200", "poor": "B23C00"}
_WIDTH, _TALLEST = 170, 220  # millimetres of an A4 page
_PADDING, _CHARACTER = 4.2, 1.75  # millimetres, in a cell
_LONGEST_WORD = 24
_MOST_UNSPLIT_ROWS = 25
# name: size, colour, bold, and the space before and after, in points
_STYLES = {
    "Normal": (10.5, _INK, False, 0, 6),
    "Title": (18, _INK, True, 0, 2),
    "Subtitle": (11, _SOFT, False, 0, 12),
    "Heading 1": (14, _INK, True, 18, 6),
    "Heading 2": (11.5, _INK, True, 12, 4),
    "Answer": (12.5, _INK, False, 0, 8),
    "Label": (10.5, _INK, True, 10, 3),
    "List Bullet": (10, _INK, False, 0, 3),
    "Quote": (10.5, _INK, False, 0, 6),
    "Caption": (9.5, _INK, False, 8, 4),
    "Table Text": (8.5, _INK, False, 1.5, 1.5),
    "Table Note": (8, _SOFT, False, 3, 8),
    "Footer": (8.5, _SOFT, False, 0, 0),
}
_STYLE_OF = {"plain": "Normal", "answer": "Answer", "heading": "Heading 2", "quote": "Quote"}


def write(document: Document, path: Path) -> None:
    word = _blank(document)
    _paragraph(word, document.title, "Title")
    _paragraph(word, document.subtitle, "Subtitle")
    for name, blocks in {"": document.opening, **document.sections}.items():
        if name:
            _paragraph(word, name, "Heading 1")
        for block in blocks:
            _add(word, document, block)
    word.save(str(path))


def _blank(document: Document) -> Any:
    word: Any = docx.Document()
    about = word.core_properties
    about.title, about.comments = one_line(document.title)[:255], ""
    about.author = about.last_modified_by = "coarseipw"
    about.created = about.modified = datetime.datetime.now(datetime.UTC)
    for name, (size, colour, bold, before, after) in _STYLES.items():
        if name not in word.styles:
            word.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style = word.styles[name]
        for inherited in style.element.xpath(".//w:rFonts|.//w:pBdr|.//w:contextualSpacing"):
            inherited.getparent().remove(inherited)
        font, spacing = style.font, style.paragraph_format
        font.name, font.size, font.bold, font.italic = "Arial", Pt(size), bold, False
        font.color.rgb = RGBColor.from_string(colour)
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    word.styles["Label"].paragraph_format.keep_with_next = True
    page = word.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(20)
    footer = page.footer.paragraphs[0]
    footer.add_run(f"{document.footer} Page ")
    _field(footer, "PAGE", 1)
    return word


def _add(word: Any, document: Document, block: Block) -> None:
    def caption(numbered: Exhibit | Plot, text: str) -> Any:
        paragraph = word.add_paragraph(style="Caption")
        paragraph.add_run(f"{numbered.noun} ").bold = True
        _field(paragraph, f"SEQ {numbered.noun}", document.number(numbered)).bold = True
        paragraph.add_run(f". {one_line(text)}")
        return paragraph

    match block:
        case Text(text, style):
            _paragraph(word, text, _STYLE_OF[style])
        case Points(title, lines):
            _points(word, title, lines, _INK)
        case Box(label, grade, headline, lines):
            _points(word, f"{label}: {headline}" if headline else label, lines, _GRADES[grade])
        case Exhibit(sheet):
            title = caption(block, sheet.title + ": none" * (not sheet.body))
            if sheet.body:
                title.paragraph_format.keep_with_next = True
                _table(word, sheet)
                _paragraph(word, sheet.note, "Table Note")
        case Plot(_, figure, text):
            wide, tall = figure.get_size_inches()
            width = Mm(min(0.92 * _WIDTH, _TALLEST * wide / tall))
            picture = word.add_picture(io.BytesIO(image_of(figure, "png")), width)
            picture._inline.docPr.set("descr", one_line(text))
            holder = word.paragraphs[-1].paragraph_format
            holder.alignment, holder.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
            holder.space_before, holder.space_after = Pt(8), 0
            caption(block, text).paragraph_format.space_after = Pt(10)


def _paragraph(word: Any, text: str, style: str) -> Any:
    return word.add_paragraph(one_line(text), style)


def _points(word: Any, title: str, lines: Iterable[str], colour: str) -> None:
    if title:
        _paragraph(word, title, "Label").runs[0].font.color.rgb = RGBColor.from_string(colour)
    for line in lines:
        _paragraph(word, line, "List Bullet")


def _table(word: Any, sheet: Sheet) -> None:
    """Rules above, below and under the header, and none between the columns."""
    heads = [row for row in (sheet.over, sheet.header) if row]
    rows, style = [*heads, *sheet.body], word.styles["Table Text"].style_id
    widths = _widths(sheet)
    table = word.add_table(len(rows), len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Mm(width)
    for place, (row, texts) in enumerate(zip(table.rows, rows, strict=True)):
        heading, last = place < len(heads), place == len(rows) - 1
        for rule in ["cantSplit"] + ["tblHeader"] * heading:
            _element(row._tr.get_or_add_trPr(), rule)
        for column, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            cell.width, paragraph = Mm(widths[column]), cell.paragraphs[0]
            paragraph._p.style = style  # looking it up by name for each cell is slow
            paragraph.add_run(one_line(text)).bold = heading or None
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if column >= sheet.left else None
            together = heading or len(rows) <= _MOST_UNSPLIT_ROWS
            paragraph.paragraph_format.keep_with_next = bool(sheet.note) if last else together
            borders = _element(cell._tc.get_or_add_tcPr(), "tcBorders")
            for side in ["top"] * (place == 0) + ["bottom"] * (last or place == len(heads) - 1):
                _element(borders, side, val="single", sz="6", color=_INK)
            if heading:
                _element(cell._tc.tcPr, "vAlign", val="bottom")
    for name, first, count in sheet.groups:
        cell = table.cell(0, first).merge(table.cell(0, first + count - 1))
        for repeated in cell.paragraphs[1:]:
            cell._tc.remove(repeated._p)
        cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER if name else None


def _widths(sheet: Sheet) -> list[float]:
    """In millimetres. Every column holds its longest word, and then as many lines as it can."""
    least, whole = [], []
    for column, cells in enumerate(zip(*sheet.body, strict=True)):
        words = " ".join([*cells, *sheet.header[column : column + 1]]).split()
        least.append(_PADDING + _CHARACTER * min(max(map(len, words), default=1), _LONGEST_WORD))
        whole.append(max(_PADDING + _CHARACTER * max(map(len, cells)), least[-1]))
    spare, wanted = max(_WIDTH - sum(least), 0), sum(whole) - sum(least)
    share = min(spare / wanted, 1) if wanted else 1
    widths = [low + share * (high - low) for low, high in zip(least, whole, strict=True)]
    return [width * min(_WIDTH / sum(widths), 1.5) for width in widths]


def _field(paragraph: Any, instruction: str, value: int) -> Any:
    """A number that Word keeps up to date."""
    run = paragraph.add_run(str(value))
    _element(paragraph._p, "fldSimple", instr=instruction).append(run._r)
    return run


def _element(parent: Any, tag: str, **attributes: str) -> Any:
    child = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})
    parent.append(child)
    return child
