"""The manual as a site: `sphinx-build docs site`."""

from coarseipw import __version__

project = "coarseipw"
copyright = "2026, the coarseipw authors"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
smartquotes = False  # or --flag would get a dash

default_role = "literal"
autodoc_default_options = {
    "members": True,
    "inherited-members": "tuple,Mapping,Sequence,ValueError",
}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"coarseipw {release}"
html_show_sourcelink = False


def _without_constructor(app, what, name, target, options, signature, returns):
    """Results are made by the functions, and their fields are private."""
    if what == "class" and not name.startswith("coarseipw.theory"):
        return "", None
    return None


def setup(app):
    app.connect("autodoc-process-signature", _without_constructor)
