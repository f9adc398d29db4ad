"""The manual as a site: `sphinx-build -W docs build/site`."""

import fishnet

project = "fishnet"
release = fishnet.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
html_theme = "furo"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_show_copyright = False
myst_heading_anchors = 3
smartquotes_action = "qe"  # not dashes, which would spoil flags
default_role = "literal"
autodoc_typehints = "none"  # the docstrings give the types
autodoc_default_options = {"members": True}
napoleon_google_docstring = False
napoleon_use_ivar = True
suppress_warnings = ["misc.highlighting_failure"]  # CSV has no highlighter


def keep_whole_summary(app, what, name, member, options, lines):
    """Napoleon takes what stands before a colon in a property's first line for its type, so give it an empty one."""
    if what == "property" and lines and ":" in lines[0]:
        lines[0] = ": " + lines[0]


def setup(app):
    app.connect("autodoc-process-docstring", keep_whole_summary, priority=100)
