"""A table as Markdown or LaTeX, in which the user's text stays text."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterable

from coarseipw._views.escape import one_line
from coarseipw._views.sheet import INDENT, LONGEST_UNBROKEN, Sheet

_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$^@]")
_LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*"}  # or they would be read as options of \\
    | {
        letter: rf"$\{unicodedata.name(letter).split()[-1].lower()}$"
        for letter in "αβγδεζηθικμνξπρστυφχψω"
    }
    | {"λ": r"$\lambda$", "Δ": r"$\Delta$", "ℓ": r"$\ell$", "∞": r"$\infty$"}
    | {"≤": r"$\leq$", "≥": r"$\geq$", "−": "$-$", "\N{NO-BREAK SPACE}": "~", INDENT: r"\quad{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\\": r"\textbackslash{}"}
    | {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "`": r"\textasciigrave{}"}
)
_MOST_FLOATING_ROWS = 40
_SIZES = {66: r"\small", 78: r"\footnotesize"}  # by the characters that a line then holds


def markdown_table(sheet: Sheet) -> str:
    def escaped(text: str) -> str:
        return _MARKDOWN.sub(r"\\\g<0>", one_line(text)).replace(INDENT, "&emsp;")

    if not sheet.body:
        return f"**{escaped(sheet.title)}**: none\n"
    header = list(sheet.rows[0])
    for place, group in enumerate(sheet.over):
        header[place] = ": ".join(filter(None, (group, header[place])))
    rule = [":--" if place < sheet.left else "--:" for place in range(len(header))]
    rows = [map(escaped, header), rule, *(map(escaped, row) for row in sheet.body)]
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    parts = (f"**{escaped(sheet.title)}**", table, escaped(sheet.note))
    return "\n\n".join(filter(None, parts)) + "\n"


def latex_table(sheet: Sheet) -> str:
    """It needs the package booktabs, and longtable if it is too long for one page."""
    title, widths = _latex(sheet.title), sheet.widths
    if not sheet.body:
        return f"{title}: none\n"
    sides = ["l" if place < sheet.left else "r" for place in range(len(widths))]
    wrapped = [side == "l" and w == LONGEST_UNBROKEN for side, w in zip(sides, widths, strict=True)]
    room = rf"p{{{0.66 / (1 + sum(wrapped)):.2f}\linewidth}}"
    columns = "".join(room if wraps else side for wraps, side in zip(wrapped, sides, strict=True))
    needed = sum(widths) + 2 * len(widths)
    size = next((size for most, size in _SIZES.items() if needed <= most), r"\scriptsize")
    head, body = _latex_head(sheet, sides), [_line(map(_latex, row)) for row in sheet.body]
    caption, note = rf"\caption{{{title}}}", _latex(sheet.note)
    lines = [size + r"\setlength{\tabcolsep}{4pt}"]
    if len(body) > _MOST_FLOATING_ROWS:
        lines += [rf"\begin{{longtable}}{{{columns}}}", _line([caption]), *head, r"\endfirsthead"]
        lines += [*head, r"\endhead", *body, r"\bottomrule", r"\end{longtable}"]
        frame = r"\begingroup", r"\endgroup"
    else:
        lines += [r"\centering", caption, rf"\begin{{tabular}}{{{columns}}}", *head, *body]
        lines += [r"\bottomrule", r"\end{tabular}"]
        frame = r"\begin{table}[htbp]", r"\end{table}"
    lines += [rf"\par\smallskip\raggedright {note}\par"] * bool(note)
    return "\n".join([frame[0], *lines, frame[1], ""])


def _latex_head(sheet: Sheet, sides: list[str]) -> list[str]:
    def stacked(head: str, width: int, side: str) -> str:
        lines = [_latex(line) for line in textwrap.wrap(head, max(width, 10))]
        stack = r"\\".join(lines)
        return rf"\shortstack[{side}]{{{stack}}}" if lines[1:] else stack

    lines = [r"\toprule"]
    if groups := sheet.groups:
        lines.append(_line(rf"\multicolumn{{{n}}}{{c}}{{{_latex(name)}}}" for name, _, n in groups))
        lines += [rf"\cmidrule(lr){{{at + 1}-{at + n}}}" for name, at, n in groups if name]
    if sheet.header:
        lines += [_line(map(stacked, sheet.header, sheet.widths, sides)), r"\midrule"]
    return lines


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _latex(text: str) -> str:
    text = re.sub(r"(?<![\w-])-(?=\d)", "−", one_line(text))
    return re.sub(r"([-',])(?=\1)", r"\1{}", text.translate(_LATEX))  # -- is no dash here
