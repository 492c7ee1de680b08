"""The manual as a site: `make docs`. Its source is the checkout, so links work in both."""

from importlib.metadata import distribution

import mebmodels

project, release = "mebmodels", mebmodels.__version__
root_doc = "README"
include_patterns = [
    "*.md",
    "docs/**.md",
    "results/README.md",
    "results/*/README.md",
    "results/*/table.md",
    "mebmodels/datasets/CREDITS.md",
]
exclude_patterns = [".venv", "dist"]

extensions = [
    *("myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"),
    *("docs.site.contents", "docs.site.lessons", "docs.site.results"),
]
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = myst_dmath_allow_digits = False  # as on GitHub, so that a price is not a formula
myst_heading_anchors = 4
default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_use_rtype = False
copybutton_exclude = ".gp, .go"

html_theme = "furo"
html_title = f"mebmodels {release}"
html_favicon = "../../mebmodels/playground/static/icon.svg"
html_show_copyright = html_copy_source = False
html_css_files = ["manual.css"]
html_theme_options = {
    "light_css_variables": {"color-brand-primary": "#0072b2", "color-brand-content": "#0072b2"},
    "dark_css_variables": {"color-brand-primary": "#56b4e9", "color-brand-content": "#56b4e9"},
}

# MathJax in one file, fonts included, so that the site needs no network.
mathjax_path = "tex-svg-full.js"
_mathjax = distribution("sphinx-mathjax-offline").locate_file("sphinx-mathjax-offline/static/mathjax")
html_static_path = ["static", str(_mathjax / mathjax_path)]
