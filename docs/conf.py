"""Builds the manual as a site: sphinx-build -W docs build/site"""

import exactrank

project, release = "exactrank", exactrank.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", "exactrank", False
html_static_path, html_css_files = ["manual.css"], ["manual.css"]
myst_heading_anchors, smartquotes = 3, False
default_role = "code"  # docstrings quote names as Markdown does
autodoc_typehints, autodoc_class_signature = "none", "separated"
autodoc_default_options = {  # the engines' own ways in
    "exclude-members": "__init__, __new__, migrate, procedure, deferred, by_one_method, law_key, "
    "observed_tail, reported_tail, seed_of, table_or_sample, turn, adjusted_by_order, with_adjusted"
}
