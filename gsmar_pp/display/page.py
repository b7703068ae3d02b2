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

_PIXELS_PER_INCH, _SHOWN_PER_INCH = 150, 96


@dataclass(frozen=True)
class Picture:
    text: str
    png: str
    width: int
    height: int


Block = str | TextTable | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def picture(draw: Callable[[], Figure]) -> Picture:
    """Drawn without a window, and with none of the user's Matplotlib settings but the fonts."""
    fonts = {key: plt.rcParams[key] for key in ("font.family", "font.sans-serif", "font.serif")}
    with plt.ioff(), plt.style.context(["default", fonts]):
        figure, stream = draw(), io.BytesIO()
        plt.close(figure)
        figure.set_dpi(_PIXELS_PER_INCH)
        FigureCanvasAgg(figure).print_png(
            stream, metadata={"Software": None}
        )  # savefig draws twice
    width, height = (round(inches * _SHOWN_PER_INCH) for inches in figure.get_size_inches())
    return Picture(
        figure.get_suptitle(), base64.b64encode(stream.getvalue()).decode(), width, height
    )


def missing_glyphs(text: str) -> str:
    fonts = [
        get_font(findfont(FontProperties(family=[family])))
        for family in plt.rcParams["font.family"]
    ]
    lacking = (
        c
        for c in text
        if c.isprintable() and not any(font.get_char_index(ord(c)) for font in fonts)
    )
    return "".join(dict.fromkeys(lacking))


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
