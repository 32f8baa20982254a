"""The report's tables and figures as separate files, as a journal asks for them."""

from __future__ import annotations

import zipfile
from pathlib import Path

from coarseipw._views.markup import latex_table, markdown_table
from coarseipw._views.pages.destination import SIGNATURE
from coarseipw._views.pages.document import Document, Exhibit, Plot
from coarseipw._views.plots.canvas import image_of


def write(document: Document, path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.comment = SIGNATURE
        for table in document.every(Exhibit):
            name = f"table-{document.number(table):02}"
            archive.writestr(f"{name}.tex", latex_table(table.sheet))
            archive.writestr(f"{name}.md", markdown_table(table.sheet))
        plots = document.every(Plot)
        for plot in plots:
            for kind in ("pdf", "svg"):
                name = f"figure-{document.number(plot):02}-{plot.name}.{kind}"
                archive.writestr(name, image_of(plot.figure, kind))
        captions = (f"{document.label(plot)}. {plot.caption}\n" for plot in plots)
        archive.writestr("captions.txt", "\n".join(captions))
