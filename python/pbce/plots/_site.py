"""The picture of what was learnt of a site."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pbce._geometry.axis import first_parameters
from pbce._geometry.chirp import as_channel
from pbce._geometry.units import units_of
from pbce._native import core
from pbce.methods import Learned, _Site
from pbce.plots._spectrum import Real, Scale, periodogram, scale_of
from pbce.plots._style import ESTIMATE, INPUT, PATHS, db

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RANGE_DB = 30  # below the highest value
_PATH_BINS = 120
_LEAST_EIGENVALUE = 1e-4  # against a component's largest: it would not show
_TAIL_PERCENT = 2  # of the paths at each end, which may be false alarms and do not widen the picture
_RARE_SNR = 1e-3  # such a level does not widen it either


def _spectra(site: _Site, grid: tuple[int, ...], d: int, scale: Scale) -> tuple[Real, Real]:
    """The values along axis d, and a row for each component."""
    rows, omega = [], [np.empty(0)]
    for covariance in site.covariances:
        values, vectors = np.linalg.eigh(covariance)
        kept = values >= _LEAST_EIGENVALUE * values[-1]
        root: NDArray[Any] = site.basis @ (vectors[:, kept] * np.sqrt(values[kept]))
        omega, power, _ = periodogram(root.reshape(*grid, -1), np.ones(grid, bool), [d], [scale])
        rows.append(power * root.shape[1])
    return scale.shown(omega[0]), np.array(rows)


def _draw_mean(ax: "Axes", site: _Site, scale: Scale, places: Real, spectra: Real, paths: Real) -> None:
    mean = db(site.support @ spectra / site.support.sum())
    ax.plot(places, mean - np.nanmax(mean), color=ESTIMATE)
    ax.set(xlim=scale.limits, ylim=(-_RANGE_DB, 2), xlabel=scale.unit.label)
    ax.set_ylabel("Mean power (dB)", color=ESTIMATE)
    counts = ax.twinx()
    counts.hist(scale.shown(paths), _PATH_BINS, range=scale.limits, color=PATHS, alpha=0.45)
    counts.set_ylabel("Paths found", color=PATHS)
    counts.set_ylim(0, max(2 * counts.get_ylim()[1], 1))
    ax.set_title("Where the power and the paths lie", loc="left", fontsize="medium")


def _draw_components(ax: "Axes", site: _Site, scale: Scale, places: Real, spectra: Real) -> None:
    order = np.argsort(places[spectra.argmax(1)], kind="stable")
    level = np.fmax(db(spectra[order] / spectra.max()), -_RANGE_DB)
    across = np.r_[places[0], (places[1:] + places[:-1]) / 2, places[-1]]
    shares = np.r_[0, 100 * np.cumsum(site.support[order]) / site.support.sum()]
    mesh = ax.pcolormesh(across, shares, level, cmap="Blues", vmin=-_RANGE_DB, vmax=0, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="Power (dB)", pad=0.02)
    ax.set(xlim=scale.limits, xlabel=scale.unit.label, ylabel="Share of the captures (%)")
    ax.set_title("The mixture: a band for each component", loc="left", fontsize="medium")


def _draw_counts(paths: "Axes", snrs: "Axes", site: _Site) -> None:
    paths.bar(np.arange(len(site.path_counts)), 100 * site.path_counts / site.path_counts.sum(), color=INPUT)
    paths.set(xlabel="Paths found in a capture", ylabel="Captures (%)")
    paths.locator_params(axis="x", integer=True, min_n_ticks=1)
    levels = db(core.LEVEL_SNRS)
    step, common = levels[1] - levels[0], levels[site.level_weights > _RARE_SNR * site.level_weights.max()]
    snrs.bar(levels, 100 * site.level_weights, 0.8 * step, color=INPUT)
    snrs.set(xlabel="SNR (dB)", ylabel="Captures (%)", xlim=(common[0] - 2 * step, common[-1] + 2 * step))


def plot_site(model: Learned, figure: "Figure | None" = None) -> "Figure":
    """Draws what a model has learnt.

    For each axis there is the mean spectrum with the paths that were found, and each component's spectrum.
    Below are the captures' numbers of paths and their SNRs.

    Args:
        model: From `Learned.fit` or `Learned.load`.
        figure: An empty one to draw in. By default it comes from pyplot.
    """
    from matplotlib.figure import Figure

    if not isinstance(model, Learned):
        raise TypeError(f"model is {model!r:.60}, but must come from Learned.fit or Learned.load.")
    site, axes = model._fitted(), as_channel(model.axes)
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure()
    if not isinstance(figure, Figure):
        raise TypeError(f"figure is {figure!r:.60}, but must be a matplotlib Figure.")
    figure.set_size_inches(10, 2.2 + 3 * len(axes))
    figure.set_layout_engine("constrained")
    rows = figure.subplots(len(axes) + 1, 2, height_ratios=[3] * len(axes) + [1.6])
    for d, (axis, column) in enumerate(zip(axes, first_parameters(axes), strict=True)):
        paths = site.path_omega[:, column]
        ends = np.percentile(paths, [_TAIL_PERCENT, 100 - _TAIL_PERCENT]) if paths.size else paths
        scale = scale_of(axis, units_of(axes)[column], np.ones(axis.size, bool), ends)
        places, spectra = _spectra(site, tuple(one.size for one in axes), d, scale)
        _draw_mean(rows[d, 0], site, scale, places, spectra, paths)
        _draw_components(rows[d, 1], site, scale, places, spectra)
    _draw_counts(rows[-1, 0], rows[-1, 1], site)
    paths_trusted, mixture, _ = site.trust
    figure.suptitle(
        f"Learnt from {site.path_counts.sum():,.0f} captures. The mixture has a weight of {mixture:.2f}, "
        f"and the paths are {'' if paths_trusted else 'not '}trusted."
    )
    return figure
