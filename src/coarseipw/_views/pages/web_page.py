"""The report as one page that needs no network and runs no script."""

from __future__ import annotations

import base64
from pathlib import Path
from typing import TYPE_CHECKING

from coarseipw._views.pages.document import Document
from coarseipw._views.pages.rendering import render
from coarseipw._views.plots.canvas import image_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write(document: Document, path: Path) -> None:
    page = render("report.html", document=document, data_url=_data_url)
    path.write_text(page, encoding="utf-8", newline="\n")


def _data_url(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(image_of(figure, "svg")).decode()
