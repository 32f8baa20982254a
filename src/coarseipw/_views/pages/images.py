"""Figures as images that a page can hold."""

from __future__ import annotations

import base64
import io
import re

from matplotlib.figure import Figure

_RANDOM_ID = re.compile(r'(?:(?<=id=")|(?<=#))(?:[pmh]|C\d+_\d+_)[0-9a-f]{10}\b')


def data_url(figure: Figure) -> str:
    """An SVG. Its random identifiers are numbered, so that one result always gives one file."""
    buffer, numbers = io.StringIO(), dict[str, int]()
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    svg = _RANDOM_ID.sub(lambda m: f"i{numbers.setdefault(m[0], len(numbers))}", buffer.getvalue())
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
