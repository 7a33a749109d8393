"""Sphinx's settings. `book.build` gathers the sources and sets `mathjax_path`."""

import mono

project = "mono"
release = mono.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.githubpages",
    "sphinx.ext.napoleon",
    "book.extension",
]
# Dashes only: quotes in a docstring's prose are those of Python strings.
smartquotes_action = "D"

nb_execution_mode = "off"
nb_merge_streams = True
myst_enable_extensions = ["dollarmath", "html_image", "strikethrough"]
myst_dmath_double_inline = True
myst_heading_anchors = 6
# MyST configures only later versions of MathJax.
myst_update_mathjax = False
mathjax2_config = {
    # Only what Sphinx marks as mathematics: a cell's output stays text.
    "tex2jax": {"ignoreClass": "page", "processClass": "math"},
    # These two would disguise an error as output.
    "TeX": {"noErrors": {"disabled": True}, "noUndefined": {"disabled": True}},
    "fast-preview": {"disabled": True},
    "messageStyle": "none",
    # The menu offers renderers that are not bundled.
    "showMathMenu": False,
}

default_role = "py:obj"
autodoc_member_order = "groupwise"
autodoc_typehints = "none"
autosummary_generate = False
napoleon_google_docstring = False
# So that attributes, like parameters, can share a line.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
python_maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"mono {release}"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_copy_source = False
html_show_copyright = False
