"""One self-contained HTML page of text, tables and figures."""

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files

import jinja2
from matplotlib import pyplot as plt
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

from gsmar_pp.display.summary import TextTable

_PIXELS_PER_INCH = 150
_SHOWN_PER_INCH = 96


@dataclass(frozen=True)
class Picture:
    """A figure as a PNG in base 64, with its title and the size at which the page shows it."""

    text: str
    png: str
    width: int
    height: int


Block = str | TextTable | Picture


@dataclass(frozen=True)
class Section:
    """A titled part of the page: paragraphs, tables and pictures, in order."""

    title: str
    blocks: Sequence[Block]


def picture(draw: Callable[[], Figure]) -> Picture:
    """Drawn without a window, and with none of the user's Matplotlib settings but the fonts."""
    fonts = {key: plt.rcParams[key] for key in ("font.family", "font.sans-serif", "font.serif")}
    with plt.ioff(), plt.style.context(["default", fonts]):
        figure = draw()
        plt.close(figure)
        figure.set_dpi(_PIXELS_PER_INCH)
        stream = io.BytesIO()
        # savefig would draw it twice.
        FigureCanvasAgg(figure).print_png(
            stream, metadata={"Software": None}, pil_kwargs={"compress_level": 3}
        )
    png = base64.b64encode(stream.getvalue()).decode()
    width, height = (round(inches * _SHOWN_PER_INCH) for inches in figure.get_size_inches())
    return Picture(figure.get_suptitle(), png, width, height)


def missing_glyphs(text: str) -> str:
    """The characters that none of Matplotlib's chosen fonts can draw."""
    fonts = [
        get_font(findfont(FontProperties(family=[family])))
        for family in plt.rcParams["font.family"]
    ]
    lacking = ""
    for character in dict.fromkeys(text):
        is_drawn = any(font.get_char_index(ord(character)) for font in fonts)
        if character.isprintable() and not is_drawn:
            lacking += character
    return lacking


def render(
    title: str,
    facts: Sequence[tuple[str, str]],
    warnings: Sequence[str],
    sections: Sequence[Section],
    footer: str,
) -> str:
    source = files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    return template.render(
        title=title, facts=facts, warnings=warnings, sections=sections, footer=footer
    )
