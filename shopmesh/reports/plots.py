"""Draws a chart with matplotlib, for a page to hold as SVG."""

import hashlib
import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's colours, which people with a colour vision deficiency can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, RED = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
)
GREY = "#8a939c"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, RED)

_STYLE: Any = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9,
    "grid.color": "#e6e9ec",
    "legend.frameon": False,
    "svg.fonttype": "none",  # text stays text, in any script
    "text.parse_math": False,  # a $ in a user's name is a $
    "text.usetex": False,
}


def plot_svg(
    draw: Callable[[Axes], object], description: str, *, width: float = 9, height: float = 4
) -> Markup:
    """Calls `draw` on fresh axes, so many inches in size. `description` is for screen readers."""
    text = io.StringIO()
    # The salt makes the ids in the SVG the same each time, yet different for each chart of a page.
    salt = hashlib.sha256(description.encode()).hexdigest()
    with matplotlib.rc_context(_STYLE | {"svg.hashsalt": salt}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser picks the font
        warnings.filterwarnings("ignore", "constrained_layout not applied")  # very long labels
        figure = Figure(figsize=(width, height), layout="constrained")
        draw(figure.add_subplot())
        unsigned = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(text, format="svg", metadata=unsigned)
    _, _, rest = text.getvalue().partition("<svg")
    return Markup('<svg role="img" aria-label="{}"').format(description) + Markup(rest)
