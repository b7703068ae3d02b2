"""Adds what Sphinx needs to the pages, which stay plain Markdown that reads well without it."""

import re
from typing import Any

from sphinx.application import Sphinx

_NOTEBOOK = """---
file_format: mystnb
kernelspec: {name: python3, display_name: Python}
---
"""
# A warning would otherwise begin with the path of the kernel's temporary file.
_SETUP = """
```{code-cell} python
:tags: [remove-cell]
import logging
import warnings

logging.disable(logging.WARNING)  # PyMC's log of each run
warnings.formatwarning = lambda message, category, *_: f"{category.__name__}: {message}\\n"
warnings.filterwarnings("ignore", r"\\s*ArviZ is undergoing|PyTensor could not link to a BLAS")
%config InlineBackend.figure_format = "retina"
```
"""
_SITE_ONLY = {"api.md": ["site/reference"]}  # each follows that page in the sidebar


def _as_notebook(page: str) -> str:
    """Runs the blocks that are marked `python`. One marked `py` is only shown."""
    title, rest = page.split("\n", 1)
    return f"{_NOTEBOOK}{title}\n{_SETUP}" + rest.replace("```python\n", "```{code-cell} python\n")


def _sidebar(index: str) -> str:
    """A part for each section of the front page, with the pages that its list links to."""
    trees = []
    for section in index.split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        links = re.findall(r"^- \[.*?\]\((.*?)\)", section, re.MULTILINE)
        pages = "\n".join(page for link in links for page in [link, *_SITE_ONLY.get(link, [])])
        if pages:
            trees.append(f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n")
    return "".join(trees)


def _prepare(_: Sphinx, name: str, source: list[str]) -> None:
    page = re.sub(r"\]\([./]*examples/README\.md\)", "](/site/examples.md)", source[0])
    if name.startswith("guides/"):
        page = _as_notebook(page)
    if name == "index":
        page += _sidebar(page)
    source[0] = page


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("source-read", _prepare)
    return {"parallel_read_safe": True}
