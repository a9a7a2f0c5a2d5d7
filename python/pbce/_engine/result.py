"""What `pbce.estimate` returns."""

import functools
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._engine.flags import ADVICE, counts
from pbce._geometry.axis import Axis, quantities
from pbce._geometry.chirp import range_shifts, speed_of_one_hertz

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REPR_WIDTH = 100
HELD_VALUES = ("angle_deg", "delay_s", "doppler_hz")  # the physical ones that a result does not derive
# What `predict` reads of the model behind the channel. Each is a private field, and saved by this name.
MODEL_FIELDS = ("fitted_omega", "fitted_gains", "fitted_variances", "diffuse_nodes", "edges")


def _stacked(columns: list[NDArray[np.float64]]) -> NDArray[np.float64] | None:
    return None if not columns else columns[0] if len(columns) == 1 else np.stack(columns, -1)


def blank_model(
    batch: tuple[int, ...], paths: int, parameters: int, gains: NDArray[Any]
) -> dict[str, NDArray[Any]]:
    """`MODEL_FIELDS` with padding alone, for the snapshots and the precision of `gains`."""
    return {
        "fitted_omega": np.full((*batch, paths, parameters), np.nan),
        "fitted_gains": np.zeros((*batch, paths, gains.shape[-1]), gains.dtype),
        "fitted_variances": np.full((*batch, paths, parameters), np.nan),
        "diffuse_nodes": np.empty((*batch, 0, parameters, 3)),
        "edges": np.empty((*batch, 0, parameters)),
    }


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A channel estimate and its paths. `...` stands for the batch dimensions of y.

    Paths come strongest first. Items with fewer than L are padded with NaN frequencies and zero power.

    Attributes:
        channel: The estimate, in y's precision and on the whole grid. The last snapshot is
            `channel[..., -1]`. Methods that average put more into it than the listed paths.
        error_var: The expected squared error of an entry; broadcasts against `channel`.
        paths: `(...)`, the number of listed paths.
        noise_var: `(...)`, the noise variance of one complex entry, as given or estimated. It is NaN where
            it was not given and nothing was observed; `error_var` is then infinite.
        power: `(..., L)`, each gain's variance, for steering vectors of unit norm over the whole grid.
        gains: `(..., L, T)`, for steering vectors with phase zero at index 0.
        omega: `(..., L)`, or `(..., L, D)` where the axes came as a sequence or a path has D > 1
            parameters. They are in radians an index. An `AntennaArray` has its azimuth and any elevation, in
            radians; a `distance_range` adds one over the distance. Beside a `Chirp`, a path is exp(+jωn).
        omega_std: The standard error of each parameter.
        angle_deg: `(..., L)` with one `Antennas` axis, `(..., L, K)` with K of them, and None with none.
        delay_s: Likewise, for `Subcarriers`.
        doppler_hz: Likewise, for `Symbols`.
        axes: The axes of the grid.
        flags: `(...)`, integers made of `Flag`: what the data could not decide. Zero for a plain item.
    """

    channel: NDArray[Any]
    error_var: NDArray[np.float64]
    paths: NDArray[np.int64]
    noise_var: NDArray[np.float64]
    power: NDArray[np.float64]
    gains: NDArray[Any]
    omega: NDArray[np.float64]
    omega_std: NDArray[np.float64]
    angle_deg: NDArray[np.float64] | None
    delay_s: NDArray[np.float64] | None
    doppler_hz: NDArray[np.float64] | None
    axes: tuple[Axis, ...]
    flags: NDArray[np.int64] = field(default_factory=lambda: np.zeros((), np.int64))
    # All the paths in `channel`, as (..., K, D) and (..., K, T), of the items whose list may leave some out
    # or merge them. The other items have only padding here, and all five are None if that is all of them.
    _fitted_omega: NDArray[np.float64] | None = None
    _fitted_gains: NDArray[Any] | None = None
    _fitted_variances: NDArray[np.float64] | None = None  # of `_fitted_omega`
    _diffuse_nodes: NDArray[np.float64] | None = None  # (..., M, D, 3): frequency, power and variance
    # (..., 2 + C, D): the first and last observed index, and those where the diffuse part's segments meet.
    _edges: NDArray[np.float64] | None = None

    def __post_init__(self) -> None:
        # A program that picks items with `dataclasses.replace` leaves the flags and the private fields as
        # they were. They then say nothing about this batch.
        batch, fitted = np.shape(self.paths), self._fitted_omega
        flags = self.flags if np.shape(self.flags) in (batch, ()) else 0
        self.__dict__["flags"] = np.full(batch, flags, np.int64)[()]
        if fitted is not None and (fitted.shape[:-2] != batch or not fitted.size):
            self.__dict__.update({f"_{name}": None for name in MODEL_FIELDS})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"flags": 0} | state)  # which the pickles of release 0.1.0 lack
        self.__post_init__()

    @functools.cached_property
    def angle_std_deg(self) -> NDArray[np.float64] | None:
        """The standard error of `angle_deg`, in its shape. It grows towards endfire, and is at most 90°."""
        return self._standard_errors("angle_deg")

    @functools.cached_property
    def delay_std_s(self) -> NDArray[np.float64] | None:
        """The standard error of `delay_s`, in its shape."""
        return self._standard_errors("delay_s")

    @functools.cached_property
    def doppler_std_hz(self) -> NDArray[np.float64] | None:
        """The standard error of `doppler_hz`, in its shape."""
        return self._standard_errors("doppler_hz")

    @functools.cached_property
    def azimuth_deg(self) -> NDArray[np.float64] | None:
        """In (−180, 180]: `(..., L)` with one `AntennaArray`, `(..., L, K)` with K, and None with none."""
        return self._values("azimuth_deg")

    @functools.cached_property
    def elevation_deg(self) -> NDArray[np.float64] | None:
        """In the shape of `azimuth_deg`. It is zero on an array that has no range of elevations."""
        return self._elevations(1)

    @functools.cached_property
    def distance(self) -> NDArray[np.float64] | None:
        """Likewise for `Antennas` with a `distance_range`, in wavelengths; infinite for a plane wave."""
        return self._values("distance")

    @functools.cached_property
    def azimuth_std_deg(self) -> NDArray[np.float64] | None:
        """The standard error of `azimuth_deg`, in its shape. It grows towards the poles."""
        return self._standard_errors("azimuth_deg")

    @functools.cached_property
    def elevation_std_deg(self) -> NDArray[np.float64] | None:
        """The standard error of `elevation_deg`, in its shape."""
        return self._elevations(2)

    @functools.cached_property
    def distance_std(self) -> NDArray[np.float64] | None:
        """The standard error of `distance`, in its shape. It is infinite if the wave may be plane."""
        return self._standard_errors("distance")

    @functools.cached_property
    def range_m(self) -> NDArray[np.float64] | None:
        """`(..., L)` with a `Chirp`, and None with none. A mover's is that in the middle of the frame."""
        return self._values("range_m")

    @functools.cached_property
    def range_std_m(self) -> NDArray[np.float64] | None:
        """The standard error of `range_m`, in its shape."""
        return self._standard_errors("range_m")

    @functools.cached_property
    def velocity_m_s(self) -> NDArray[np.float64] | None:
        """Positive when receding, in the shape of `doppler_hz`. It needs a `Chirp` with a `carrier_hz`."""
        speed = speed_of_one_hertz(self.axes)
        return None if speed is None or self.doppler_hz is None else speed * self.doppler_hz

    @functools.cached_property
    def velocity_std_m_s(self) -> NDArray[np.float64] | None:
        """The standard error of `velocity_m_s`, in its shape."""
        speed = speed_of_one_hertz(self.axes)
        return None if speed is None or self.doppler_std_hz is None else abs(speed) * self.doppler_std_hz

    def _values(self, wanted: str) -> NDArray[np.float64] | None:
        return _stacked([values for name, values, _ in self._columns() if name == wanted])

    def _standard_errors(self, wanted: str) -> NDArray[np.float64] | None:
        return _stacked([errors for name, _, errors in self._columns() if name == wanted])

    def _elevations(self, part: Literal[1, 2]) -> NDArray[np.float64] | None:
        found = []
        for column in self._columns():
            if column[0] == "azimuth_deg":
                found.append(np.abs(0 * column[1]))  # which keeps the padding
            elif column[0] == "elevation_deg":
                found[-1] = column[part]
        return _stacked(found)

    def _by_parameter(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """`omega` or `omega_std` as `(..., L, D)`."""
        return values.reshape((*self.power.shape, len(quantities(self.axes))))

    def _columns(self) -> list[tuple[str, NDArray[np.float64], NDArray[np.float64]]]:
        """For each parameter: its field's name, its `(..., L)` physical values, and their standard errors."""
        omega, std = self._by_parameter(self.omega), self._by_parameter(self.omega_std)
        columns = [
            (one.name, one.values(omega[..., d]), one.errors(omega[..., d], std[..., d]))
            for d, one in enumerate(quantities(self.axes))
        ]
        for d, doppler, metres in range_shifts(self.axes):
            (name, ranges, errors), (_, hertz, spread) = columns[d], columns[doppler]
            columns[d] = name, np.maximum(ranges + metres * hertz, 0), np.hypot(errors, metres * spread)
        return columns

    def _model(self) -> dict[str, NDArray[Any]]:
        """`MODEL_FIELDS` by name. Those that the result lacks hold no rows, or padding."""
        batch, parameters = np.shape(self.paths), len(quantities(self.axes))
        paths = 0 if self._fitted_omega is None else self._fitted_omega.shape[-2]
        blank = blank_model(batch, paths, parameters, self.gains)
        held = {name: getattr(self, f"_{name}") for name in MODEL_FIELDS}
        return {name: blank[name] if values is None else values for name, values in held.items()}

    def _whole_model(self) -> dict[str, NDArray[Any]]:
        """The same, with the listed paths for the items that have no fitted ones."""
        model, omega = self._model(), self._by_parameter(self.omega)
        unfitted = ~np.isfinite(model["fitted_omega"]).any((-2, -1), keepdims=True)
        if not unfitted.any():
            return model
        listed = {"fitted_omega": omega, "fitted_gains": unfitted * self.gains, "fitted_variances": 0 * omega}
        return model | {name: np.concatenate([rows, model[name]], -2) for name, rows in listed.items()}

    def predict(self, axes: Axis | Sequence[Axis]) -> NDArray[Any]:
        """The channel on other indices of the same axes, such as later symbols or the tones between pilots.

        An index has the value that it would have had as a masked entry of the grid. Beyond the observed
        indices, the paths and the diffuse part fade as their phase grows uncertain.

        Args:
            axes: The result's axes, in the same order and with the same spacings, at the wanted indices. An
                `AntennaArray` may have other positions, and distances stay those from the old centre.

        Returns:
            An array like `channel`, with the new grid's shape.
        """
        from pbce._engine.predict import predict

        return predict(self.channel, self._whole_model(), self.axes, axes)

    def plot(
        self,
        y: ArrayLike | None = None,
        ax: "Axes | None" = None,
        *,
        kind: str | None = None,
        mask: ArrayLike | None = None,
        item: int = 0,
    ) -> "Axes":
        """Draws what suits the axes and the batch. `pbce.plots.plot_result` describes the arguments."""
        from pbce.plots import plot_result

        return plot_result(self, y, ax, kind=kind, mask=mask, item=item)

    def __repr__(self) -> str:
        def shown(name: str) -> str:
            text = np.array2string(
                np.asarray(getattr(self, name)),
                formatter={"float_kind": "{:.4g}".format},
                separator=", ",
                threshold=12,
                edgeitems=3,
                prefix=f"    {name}=",
            )
            return f"    {name}={text},\n"

        names = ["paths", "noise_var"]
        if np.ndim(self.paths) == 0:
            present = {name for _, name in quantities(self.axes)}
            order = ("angle_deg", "distance", "azimuth_deg", "elevation_deg", "delay_s", "doppler_hz")
            names += [name for name in (*order, "range_m") if name in present]
            names += ["velocity_m_s"] * (self.velocity_m_s is not None)
            names.append("power")
        channel = f"    channel=<{self.channel.dtype} {self.channel.shape}>,\n"
        return f"Result(\n{channel}{''.join(map(shown, names))}{self._flag_lines()})"

    def _flag_lines(self) -> str:
        text = ""
        for flag, count in counts(self.flags).items():
            share = f" in {count:,} of {np.size(self.flags):,} items" if np.ndim(self.flags) else ""
            note = f"flagged {flag.name}{share}: {ADVICE[flag]}"
            text += textwrap.fill(note, _REPR_WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8) + "\n"
        return text
