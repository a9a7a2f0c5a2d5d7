"""The block that Sionna calls. It moves tensors to NumPy and back."""

import math
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from sionna.phy.ofdm import BaseChannelEstimator

from pbce._engine.flags import ADVICE, EstimateWarning, Flag, counts, without_warning
from pbce._engine.plans import checked_options
from pbce._geometry.arrays import AntennaArray
from pbce._geometry.axes import Antennas, Subcarriers, Symbols
from pbce._geometry.axis import Axis
from pbce._util import checks
from pbce.methods import Learned, Method
from pbce.sionna._codes import sorted_codes
from pbce.sionna._parts import Part, part_for

_STILL = 1e-6  # cycles over a slot: a range of Doppler shifts must have some width, and this errs by −110 dB


def _array(value: Any) -> NDArray[Any]:
    is_tensor = isinstance(value, torch.Tensor)
    return np.asarray(value.detach().cpu().resolve_conj().resolve_neg().numpy() if is_tensor else value)


def _variances(no: Any, shape: tuple[int, ...]) -> NDArray[np.float64] | None:
    """`(items, antennas)`. Sionna adds dimensions behind those of `no`, and not in front as NumPy does."""
    if no is None:
        return None
    given = checks.not_negative("no", _array(no))
    while given.ndim > len(shape) and given.shape[-1] == 1:
        given = given[..., 0]
    try:
        whole = np.broadcast_to(given.reshape(given.shape + (1,) * (len(shape) - given.ndim)), shape)
    except ValueError:
        raise ValueError(
            f"no has shape {given.shape}, but must have the first few, or none, of y's (batch, receivers, "
            f"antennas), which are {shape}."
        ) from None
    return whole.reshape(-1, shape[-1])


def _is_same_line(ours: Axis, theirs: Axis, step: str) -> bool:
    return (
        type(ours) is type(theirs)
        and np.array_equal(np.diff(ours.indices), np.diff(theirs.indices))
        and math.isclose(getattr(ours, step), getattr(theirs, step))
    )


class ChannelEstimator(BaseChannelEstimator):  # type: ignore[misc]
    """Is called like Sionna's own estimators, `h_hat, err_var = estimator(y, no)`, and stands in for them.

    `y` is `(batch, receivers, antennas, symbols, FFT size)`. `no` has the first few of those dimensions up to
    the antennas, or none; without it, the noise is estimated. Both results are `(batch, receivers, antennas,
    transmitters, streams, symbols, effective subcarriers)`.

    It plans in its first call, and again only if the pilots, the number of antennas or the ratios of their
    noise variances change. It runs on the CPU and passes no gradients.

    Args:
        resource_grid: A `sionna.phy.ofdm.ResourceGrid`. Its pilots may overlap, and differ in magnitude.
        method: As for `pbce.estimate`; or a model, from `fit` or `Learned.load`, which brings its own axes.
        antennas: The receiver's `Antennas` or `AntennaArray`. The default is a line at half a wavelength.
        delay_range_s: (low, high), if all delays lie between these.
        doppler_range_hz: Likewise, for the Doppler shifts.
        threads: As for `pbce.estimate`.
        precision: As for any of Sionna's blocks, and so is `device`.
    """

    def __init__(
        self,
        resource_grid: Any,
        *,
        method: str | Method = "soft",
        antennas: Antennas | AntennaArray | None = None,
        delay_range_s: ArrayLike | None = None,
        doppler_range_hz: ArrayLike | None = None,
        threads: int | None = None,
        precision: str | None = None,
        device: str | None = None,
    ) -> None:
        super().__init__(resource_grid, precision=precision, device=device)
        if not isinstance(antennas, Antennas | AntennaArray | None):
            raise TypeError(f"antennas is {antennas!r:.60}, but must be pbce.Antennas or pbce.AntennaArray.")
        grid, self._threads = resource_grid, threads
        self._method = checked_options(method, None, None).method
        self._pattern, self._slot = grid.pilot_pattern, (int(grid.num_ofdm_symbols), int(grid.fft_size))
        self._tones = np.asarray(grid.effective_subcarrier_ind)
        self._antennas: Axis | None = antennas
        self._lines: list[Axis] = [
            Symbols(self._slot[0], grid.ofdm_symbol_duration, doppler_range_hz=doppler_range_hz),
            Subcarriers(self._tones, grid.subcarrier_spacing, delay_range_s=delay_range_s),
        ]
        self._pilots, self._planned = np.empty(0), dict[int, list[Part]]()
        self._read_pilots()
        if isinstance(self._method, Learned) and self._method.axes:
            self._take_axes(
                self._method.axes, any(one is not None for one in (delay_range_s, doppler_range_hz))
            )
        elif doppler_range_hz is None and self._slot[0] > 1 and not any(c.shows_doppler for c in self._codes):
            checks.warn(
                "These pilots show no Doppler shift, as each channel is seen once in a slot. It is taken to "
                "be constant, and err_var leaves out its change. Give doppler_range_hz to have that counted."
            )
            still = _STILL / (self._slot[0] * grid.ofdm_symbol_duration)
            self._lines[0] = Symbols(
                self._slot[0], grid.ofdm_symbol_duration, doppler_range_hz=(-still, still)
            )

    def _take_axes(self, learnt: tuple[Axis, ...], has_ranges: bool) -> None:
        fits = len(learnt) > 2 and isinstance(learnt[0], Antennas | AntennaArray)
        if not (fits and all(map(_is_same_line, self._lines, learnt[-2:], ("duration_s", "spacing_hz")))):
            raise ValueError(
                f"The model was learnt on {list(learnt)}, but this resource grid has antennas and then "
                f"{self._lines}. Get a model from this class's fit."
            )
        if self._antennas not in (None, learnt[0]) or (has_ranges and self._lines != list(learnt[-2:])):
            raise ValueError(f"The model has its own array and ranges, {list(learnt)}. Leave yours out.")
        self._antennas, self._lines = learnt[0], list(learnt[-2:])

    def _read_pilots(self) -> None:
        """They can be set, or trained, between calls."""
        if not np.array_equal(values := _array(self._pattern.pilots), self._pilots):
            reserved = _array(self._pattern.mask).astype(bool).reshape(-1, self._slot[0], len(self._tones))
            pilots = np.zeros(reserved.shape, complex)
            pilots[reserved] = values.ravel()
            self._codes = sorted_codes(pilots, reserved)
            self._pilots, self._planned = values.copy(), {}

    def _prepared(self, y: Any, no: Any) -> tuple[list[Part], NDArray[Any], NDArray[np.float64] | None]:
        """The parts, with y and the noise variances as they take them."""
        values = _array(y)
        if values.ndim != 5 or values.shape[3:] != self._slot:
            raise ValueError(
                f"y has shape {values.shape}, but must be (batch, receivers, antennas, {self._slot[0]}, "
                f"{self._slot[1]}), with the guard carriers."
            )
        if values.dtype.kind != "c":
            raise TypeError(f"y holds {values.dtype}, but a received resource grid is complex.")
        array = self._antennas or Antennas(values.shape[2])
        if array.size != values.shape[2]:
            raise ValueError(f"y has {values.shape[2]} antennas, but the estimator is for {array!r}.")
        self._read_pilots()
        if array.size not in self._planned:
            axes = [array, *self._lines]
            self._planned[array.size] = [part_for(codes, axes, self._method) for codes in self._codes]
        items = values.reshape(-1, *values.shape[2:]).take(self._tones, -1)
        return self._planned[array.size], items, _variances(no, values.shape[:3])

    @torch.compiler.disable  # type: ignore[untyped-decorator]
    def call(self, y: Any, no: Any = None) -> tuple[Any, Any]:
        """Returns the channel and its error variance.

        Warns:
            EstimateWarning: For each `Flag` that an item has.
        """
        parts, items, variances = self._prepared(y, no)
        streams = self._pilots.shape[:2]
        shape = (*items.shape[:2], math.prod(streams), *items.shape[2:])
        channel, error_var, flags = np.empty(shape, items.dtype), np.empty(shape, items.real.dtype), 0
        with without_warning():
            for part in parts:
                for some, found in part.pieces(items, variances, self._threads):
                    channel[some, :, part.codes.streams], error_var[some, :, part.codes.streams] = found[:2]
                    flags |= found.flags
        for flag in counts(flags):
            advice = "Give the noise variance." if flag is Flag.NOISE_UNCERTAIN else ADVICE[flag]
            checks.warn(f"Some channels are flagged {flag.name}. {advice}", EstimateWarning)
        shape = (*y.shape[:3], *streams, *items.shape[2:])
        return (
            torch.from_numpy(channel.reshape(shape)).to(self.device, self.cdtype),
            torch.from_numpy(error_var.reshape(shape)).to(self.device, self.dtype),
        )

    def fit(self, y: Any, no: Any = None, *, progress: bool = True) -> Learned:
        """Learns from received slots alone, as `Learned.fit` does. The model is a new estimator's `method`.

        Args:
            y: As in a call, and so is `no`. Hundreds of slots are needed to gain much.
            progress: Show a progress bar on standard error, if the fit takes over two seconds.
        """
        parts, items, variances = self._prepared(y, no)
        if len(parts) > 1:
            raise ValueError(
                "These pilots put the streams in sets that are estimated on different axes, which one model "
                'cannot serve. Give method="learned", which learns in each call.'
            )
        return parts[0].fit(items, variances, self._threads, progress)
