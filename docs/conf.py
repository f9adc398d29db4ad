"""The manual as a site: `sphinx-build -W docs build/site`."""

import fishnet

project = "fishnet"
release = fishnet.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"  # the docstrings give the types
autodoc_default_options = {"members": True, "show-inheritance": False}
napoleon_use_ivar = True
suppress_warnings = ["misc.highlighting_failure"]  # CSV has no highlighter
