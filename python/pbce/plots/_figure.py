"""Makes and saves figures."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from pbce._util.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure


def axes_or_new(ax: "Axes | None", *, polar: bool = False) -> "Axes":
    """New axes come from pyplot, so that `plt.show()` and notebooks find them."""
    from matplotlib.axes import Axes

    if ax is None:
        import matplotlib.pyplot as plt

        return plt.figure(figsize=(7, 4), layout="constrained").add_subplot(polar=polar)
    if not isinstance(ax, Axes):
        raise TypeError(f"ax is {ax!r:.60}, but must be one matplotlib Axes.")
    return ax


def say(ax: "Axes", text: str) -> None:
    box = {"facecolor": "white", "edgecolor": "0.8", "alpha": 0.9}
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color="0.3", bbox=box)


def save_figure(figure: "Figure | SubFigure", path: str | os.PathLike[str]) -> None:
    """Writes a figure whole or not at all, in the format that the suffix names, such as png, pdf or svg."""
    import matplotlib
    from matplotlib.figure import FigureBase

    if not isinstance(figure, FigureBase):
        raise TypeError(f"figure is {figure!r:.60}, but must be a matplotlib Figure, such as ax.figure.")
    target = Path(path)
    suffix, known = target.suffix[1:].lower(), figure.canvas.get_supported_filetypes()
    if suffix not in known:
        raise ValueError(f"cannot write {target}: a picture's name must end in one of {', '.join(known)}.")
    # Publishers refuse PDF's Type 3 fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42}), replacing(target) as stream:
        figure.figure.savefig(stream, format=suffix, dpi=150)
