"""Shared matplotlib set-up. It avoids pyplot, so no window opens and no global state is touched."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from textwrap import fill
from typing import Any
from warnings import catch_warnings, filterwarnings

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

_STYLE: Any = {
    "text.parse_math": False,  # a $ in a graph's name stays a $
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": "medium",
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "legend.fontsize": "small",
}


@contextmanager
def plot(path: Path, title: str, panels: int = 1, *, columns: int = 3) -> Iterator[list[Axes]]:
    """Yield the panels of a figure, and save it. Pass names from outside through `printable` first."""
    columns = min(columns, panels)
    rows = -(-panels // columns)
    with rc_context(_STYLE), catch_warnings():
        filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(max(7, 5 * columns), 0.4 + 3.8 * rows), layout="constrained")
        figure.suptitle(fill(title, int(10 * figure.get_figwidth())))  # its own wrapping parses mathtext
        axes = [figure.add_subplot(rows, columns, number + 1) for number in range(panels)]
        yield axes
        for panel in axes:
            _write_numbers_plainly(panel)
        figure.savefig(path, dpi=120)


def _write_numbers_plainly(panel: Axes) -> None:
    # The default labels of a logarithmic axis are mathtext, which is off.
    for axis, scale in ((panel.xaxis, panel.get_xscale()), (panel.yaxis, panel.get_yscale())):
        if axis.units is None and axis.isDefault_majfmt:
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        if scale == "log":
            axis.set_minor_formatter(FuncFormatter(lambda value, _: ""))
