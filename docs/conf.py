"""How Sphinx builds the manual's site. Run `make docs`."""

import sys
import tomllib
from pathlib import Path

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE / "_site"))

project = "Valuary"
release = tomllib.loads((HERE.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]

extensions = ["myst_nb", "sphinx_copybutton", "blocks", "formulas", "navigation"]
exclude_patterns = ["_site", "**/.ipynb_checkpoints"]
nitpicky = True
highlight_language = "none"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # it would turn the two hyphens of a flag into a dash
nb_execution_mode = "off"  # `make docs` has just checked the stored outputs, with _site/notebooks.py

html_theme = "furo"
html_title = "Valuary"
html_math_renderer = "mathml"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_use_index = False
copybutton_selector = "div:not(.highlight-text, .output) > div.highlight pre"
