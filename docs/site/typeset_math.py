"""Typesets formulas as the site is built, so that no page needs a script or a font from elsewhere."""

import html
from typing import Any

import ziamath
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

_EM = 24  # in the picture's own units
_TALLEST = 5  # in lines
_SIZE = 1.1  # the serif font looks small beside the text's


def _picture(latex: str, inline: bool) -> str:
    formula = ziamath.Latex(latex, size=_EM, inline=inline, color="currentColor")
    root = formula.svgxml()
    _, top, width, height = (float(one) / _EM * _SIZE for one in root.attrib["viewBox"].split())
    if height > _TALLEST:
        raise ValueError(
            f"{latex} is stretched out of shape; avoid \\left and \\right around a sum"
        )
    style = f"width:{width:.3f}em;height:{height:.3f}em;vertical-align:{-top - height:.3f}em"
    attributes = f'role="img" aria-label="{html.escape(latex)}" style="{style}"'
    return formula.svg().replace("<svg ", f"<svg {attributes} ", 1)


def _inline(page: HTML5Translator, node: nodes.math) -> None:
    page.body.append(f'<span class="formula">{_picture(node.astext(), True)}</span>')
    raise nodes.SkipNode


def _block(page: HTML5Translator, node: nodes.math_block) -> None:
    page.body.append(f'<div class="formula">{_picture(node.astext().strip(), False)}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, Any]:
    ziamath.config.svg2 = False  # its shared glyphs would repeat their ids within a page
    ziamath.config.precision = 2
    app.add_html_math_renderer("svg", (_inline, None), (_block, None))
    return {"parallel_read_safe": True}
