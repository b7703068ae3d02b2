"""Sphinx's settings. `make docs` builds the site, and needs no network."""

import logging
import sys
import warnings
from pathlib import Path

from jupyter_client import AsyncKernelManager

import gsmar_pp

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE))

AsyncKernelManager.transport_encryption.default_value = "auto"  # or each guide's kernel warns
logging.basicConfig(level=logging.WARNING)  # before the theme's styles turn on every library's log
warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing")

project = "gsmar_pp"
release = gsmar_pp.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "plain_pages",
    "typeset_math",
]
exclude_patterns = ["site/templates"]
templates_path = [str(HERE / "templates")]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_merge_streams = True

default_role = "code"  # the docstrings put names in single backticks
add_module_names = False  # the modules are private
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"gsmar_pp {release}"
html_math_renderer = "svg"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
