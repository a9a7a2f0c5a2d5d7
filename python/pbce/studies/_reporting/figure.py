"""Curves in panels, with the legend below them. A method keeps its colour and marker in every figure."""

import io
import itertools
import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Series(NamedTuple):
    name: str  # picks the style
    legend: str | None  # None for the name's own
    x: Sequence[Any]
    y: Sequence[float]
    margin: Sequence[float] | None = None  # upwards; on a logarithmic axis, it is the same ratio downwards


class Panel(NamedTuple):
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    y_range: tuple[float, float] | None = None
    log_y: bool = False


def _line(colour: str, marker: str, dashes: Any = "-", **more: Any) -> dict[str, Any]:
    usual = {"linewidth": 1.1, "markersize": 5, "markerfacecolor": "none", "zorder": 3}
    return {"color": colour, "marker": marker, "linestyle": dashes, **usual, **more}


# Okabe and Ito's colours. Markers tell the estimators apart in grey, and dashes the bounds.
_STYLES = {
    "soft": ("soft", _line("#D55E00", "o", linewidth=2.2, markerfacecolor="#D55E00", zorder=5)),
    "learned": ("learned", _line("#882255", "h", linewidth=1.6, zorder=5)),
    "pbce": ("PBCE", _line("#0072B2", "s", zorder=4)),
    "cme": ("exact CME", _line("#000000", "x", zorder=6, linewidth=0.9)),
    "gmm": ("GMM", _line("#009E73", "^")),
    "gridded": ("gridded", _line("#CC79A7", "v")),
    "genie": ("genie LMMSE", _line("#777777", "*", markersize=6)),
    "unbiased": ("unbiased", _line("#56B4E9", "D")),
    "asymptotic-cme": ("asymptotic CME", _line("#E69F00", "p")),
    "least-squares": ("least squares", _line("#999999", "+")),
    "sample-lmmse": ("sample LMMSE", _line("#8C510A", "<")),
    "crb": ("CRB", _line("#8C510A", "", "-.", zorder=2)),
    "cme-bound": ("CME bound", _line("#000000", "", ":", zorder=2)),
    "pbce-bound": ("PBCE bound", _line("#0072B2", "", "--", zorder=2)),
    "bound-gap": ("CME bound − PBCE bound", _line("#000000", ".")),
    "mismatch-bound": ("PBCE bound, exact in ε", _line("#0072B2", "", "--")),
    "mismatch-paper-bound": ("PBCE bound, the paper's expansion", _line("#000000", "", ":")),
    "guide": ("guide", _line("#777777", "", "--")),
}
_SPARE_COLOURS = ("#332288", "#44AA99", "#882255", "#999933", "#AA4499", "#117733", "#CC6677")
_SPARE_MARKERS = "d>hPX812"
_Look = tuple[str, dict[str, Any]]


def _looks(panels: Sequence[Panel]) -> dict[tuple[str, str | None], _Look]:
    """The first series of a name has that name's style, and the others a spare one."""
    unused = dict(_STYLES)
    spare = map(_line, itertools.cycle(_SPARE_COLOURS), itertools.cycle(_SPARE_MARKERS))
    looks = {}
    for name, legend in dict.fromkeys((s.name, s.legend) for panel in panels for s in panel.series):
        style = unused.pop(name)[1] if name in unused else next(spare)
        looks[name, legend] = legend or _STYLES.get(name, (name,))[0], style
    return looks


def _logarithmic(axes: "Axes") -> None:
    """With plain numbers, as mathematics is turned off; and with enough of them on a short axis."""
    from matplotlib.ticker import AutoLocator, LogLocator, NullFormatter

    axes.set_yscale("log")
    low, high = axes.get_ylim()
    decades = math.log10(high / low)
    ticks = AutoLocator() if decades < 1 else LogLocator(subs=(1, 2, 5) if decades < 2 else (1,))
    axes.yaxis.set_major_locator(ticks)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def _draw(axes: "Axes", panel: Panel, looks: dict[tuple[str, str | None], _Look]) -> None:
    for series in panel.series:
        style = looks[series.name, series.legend][1]
        x = [textwrap.fill(value, 22) if isinstance(value, str) else value for value in series.x]
        (line,) = axes.plot(x, series.y, **style)
        if len(x) == 1 and not style["marker"]:
            line.set(marker="_", markersize=30)  # A line through one point would not show.
        if series.margin is not None and style["marker"]:
            above = [m if math.isfinite(m) else 0 for m in series.margin]
            below = [
                y * m / (y + m) if panel.log_y and m else m for y, m in zip(series.y, above, strict=True)
            ]
            axes.errorbar(x, series.y, [below, above], fmt="none", ecolor=style["color"], elinewidth=0.7)
    if any(isinstance(value, str) for series in panel.series for value in series.x):
        axes.tick_params("x", labelrotation=25)  # Names are too long to stand side by side.
        for label in axes.get_xticklabels():
            label.set(horizontalalignment="right", rotation_mode="anchor")
    if panel.log_x:
        ticks = panel.series[0].x[:: math.ceil(len(panel.series[0].x) / 9)]
        axes.set_xscale("log")
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_xticks([], minor=True)
    if panel.log_y and any(y > 0 for series in panel.series for y in series.y):
        _logarithmic(axes)
    if panel.y_range is not None:
        axes.set_ylim(panel.y_range[0], min(panel.y_range[1], axes.get_ylim()[1]))
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.set_title(textwrap.fill(panel.title, 50), fontsize=9)
    axes.grid(color="0.9", linewidth=0.6)


def render(panels: Sequence[Panel], title: str) -> dict[str, bytes]:
    """The figure as the content of a file, for the suffixes png and pdf."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    looks = _looks(panels)
    # Where a study has several panels for each of several measures, each measure gets a row.
    alike = sum(panel.y_label == panels[0].y_label for panel in panels)
    columns = alike if 1 < alike < len(panels) else min(len(panels), max(2, math.isqrt(len(panels))))
    rows = math.ceil(len(panels) / columns)
    width = max(3.6 * columns, 5.4)
    texts = [textwrap.fill(text, 40) for text, _ in looks.values()]
    across = max(1, min(4, int(width * 17 / (min(max(map(len, texts)), 40) + 2))))
    height = 3.1 * rows + 0.3 + 0.18 * math.ceil(len(looks) / across)
    # Labels are the user's text, never mathematics; publishers refuse PDF's Type 3 fonts.
    with matplotlib.rc_context(
        {"font.size": 8.5, "text.parse_math": False, "text.usetex": False, "pdf.fonttype": 42}
    ):
        figure = Figure(figsize=(width, height), layout="constrained")
        for number, panel in enumerate(panels, 1):
            _draw(figure.add_subplot(rows, columns, number), panel, looks)
        handles = [Line2D([], [], **style) for _, style in looks.values()]
        figure.legend(handles, texts, loc="outside lower center", ncols=across, frameon=False, handlelength=3)
        figure.suptitle(textwrap.fill(title, int(width * 13)), fontsize=9.5)
        files = {}
        for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
            stream = io.BytesIO()
            figure.savefig(stream, format=suffix, dpi=200, metadata=metadata)
            files[suffix] = stream.getvalue()
    return files
