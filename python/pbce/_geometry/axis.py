"""What all axes of a grid share, and what follows from a list of them."""

import copy
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbce._native import core
from pbce._util import checks

_MAX_INDEX = 2**31  # keeps the phase ωn accurate to a millionth of a radian
_MAX_AXES = 4  # as in the core
_MAX_GAIN = 1e30  # of a calibration, and its inverse the least: products over all axes must stay finite
_MAX_PARAMETERS = 6  # of a path, as in the core
_VALUES_SHOWN = 8  # of a tuple in a repr
_INDEX_ROUNDING = 1e-9  # real indices that differ by less are equal, as they are to a whole number so near
EVERYWHERE = (-math.inf, math.inf)
# The fields whose parameter is a frequency over the indices.
ON_LINES = ("angle_deg", "delay_s", "doppler_hz", "range_m")


class Search(NamedTuple):
    """Where the core looks for a parameter that is no frequency on a lattice."""

    range: tuple[float, float]  # where paths are listed
    domain: tuple[float, float]  # where they are sought, if there is no period
    limits: tuple[float, float]  # beyond which none is fitted
    period: float = math.inf
    blind_beyond: tuple[float, float] = EVERYWHERE  # the domain's ends, where real paths can lie past them
    quantity: core.Quantity = core.Quantity.other


def checked_indices(name: str, n: Any, most: int) -> int | tuple[float, ...]:
    """A count as it is, and a list of indices as a tuple: of integers, if all of them are whole."""
    if type(n) is int or np.ndim(n) == 0:
        return checks.whole_number(f"{name}'s n", n, 1, most)
    given = np.asarray(n)
    if given.dtype == bool:
        raise TypeError(f"{name} takes indices, not booleans. Pass those to estimate as mask.")
    given = checks.numeric_array(f"{name}'s indices", given, "iuf")
    if given.ndim != 1 or not 0 < given.size <= most:
        raise ValueError(f"{name}'s indices have shape {given.shape}; give a flat list of 1 to {most:,}.")
    places = given.astype(float)
    if not np.all(np.abs(places) < _MAX_INDEX):
        raise ValueError(f"{name}'s indices must be finite and below 2**31. Count them from a nearer origin.")
    ordered = np.sort(places)
    if (repeated := np.flatnonzero(np.diff(ordered) <= 2 * _INDEX_ROUNDING)).size:
        raise ValueError(f"{name}'s indices hold {ordered[repeated[0]]:.12g} more than once; give each once.")
    whole = np.round(places)
    return tuple(
        (whole.astype(np.int64) if np.abs(places - whole).max() <= _INDEX_ROUNDING else places).tolist()
    )


def checked_calibration(calibration: ArrayLike | None, size: int) -> tuple[complex, ...] | None:
    if calibration is None:
        return None
    gains = checks.numeric_array("calibration", calibration).astype(np.complex128)
    if gains.shape != (size,):
        raise ValueError(f"calibration has shape {gains.shape}; give one gain an antenna, ({size},).")
    bad = np.flatnonzero(~((np.abs(gains) > 1 / _MAX_GAIN) & (np.abs(gains) < _MAX_GAIN)))
    if bad.size:
        raise ValueError(
            f"calibration[{bad[0]}] is {gains[bad[0]]}, but gains must be finite and not zero. "
            "Give a dead antenna a gain of 1, and leave it out with mask."
        )
    return tuple(gains.tolist())


@dataclass(frozen=True, init=False, repr=False)
class Axis:
    """The base of `Antennas`, `AntennaArray`, `Subcarriers`, `Symbols` and `Chirp`."""

    n: int | tuple[float, ...]
    _field: ClassVar[str]  # the field of a result that holds the values of this axis's first parameter
    _range: ClassVar[str]  # the argument that bounds them
    _quantity: ClassVar[core.Quantity] = core.Quantity.other

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    @property
    def size(self) -> int:
        """The number of indices."""
        return self.n if isinstance(self.n, int) else len(self.n)

    @property
    def indices(self) -> NDArray[Any]:
        """The indices, in the order of the data: integers, unless some are not whole."""
        if isinstance(self.n, int):
            return np.arange(self.n, dtype=np.int64)
        return np.array(self.n, np.int64 if self._is_whole else float)

    @property
    def _is_whole(self) -> bool:
        return isinstance(self.n, int) or isinstance(self.n[0], int)

    @property
    def _labels(self) -> NDArray[np.int64]:
        """By which flags and findings name its entries: the indices, or their places if not whole."""
        return self.indices if self._is_whole else np.arange(self.size)

    @property
    def _on_lattice(self) -> bool:
        """Whether a path is exp(−jωn) at whole indices n."""
        return self._is_whole

    @property
    def _fields(self) -> tuple[str, ...]:
        """One for each parameter that a path has on this axis."""
        return (self._field,)

    def __repr__(self) -> str:
        def short(value: object) -> str:
            return (
                f"<{len(value)} values>"
                if isinstance(value, tuple) and len(value) > _VALUES_SHOWN
                else repr(value)
            )

        options = [(field.name, getattr(self, field.name)) for field in fields(self)[1:]]
        shown = [
            f"{name}={short(v)}" for name, v in options if v is not None and (name, v) != ("spacing", 0.5)
        ]
        return f"{type(self).__name__}({', '.join([short(self.n), *shown])})"

    def _conjugated(self) -> Self:
        """The same axis for the conjugate of y, where it holds gains that were measured in y."""
        if (gains := getattr(self, "calibration", None)) is None:
            return self
        twin = copy.copy(self)
        twin._set(calibration=tuple(gain.conjugate() for gain in gains))
        return twin

    def _omega_range(self) -> tuple[float, float]:
        raise NotImplementedError

    def _horizon(self) -> float:
        """The largest |ω| that a real path can have."""
        return math.inf

    def _centre(self) -> float:
        """The index halfway between the outermost ones."""
        return (self.n - 1) / 2 if isinstance(self.n, int) else (min(self.n) + max(self.n)) / 2

    def _response(self, origin: float | None = None) -> core.Response:
        """With phase zero at the index `origin`, or else at the centre."""
        return core.line_response(
            self.indices.astype(float), self._centre() if origin is None else origin, None
        )

    def _median_gap(self) -> tuple[float, bool]:
        """That of the indices, and whether all gaps are multiples of it."""
        gaps = np.diff(np.sort(self.indices)) if self.size > 1 else np.ones(1)
        multiples = gaps / (gap := float(np.median(gaps)))
        return gap, bool(
            np.abs(multiples - np.round(multiples)).max() * self.size < math.sqrt(_INDEX_ROUNDING)
        )

    def _step(self) -> float:
        """ω is searched over 2π divided by this, unless a range says otherwise."""
        return 1 if self._is_whole else self._median_gap()[0]

    def _searches(self, squints: bool = False) -> list[Search]:
        """One for each parameter."""
        (gap, even), (low, high) = self._median_gap(), self._omega_range()
        reach = math.pi / gap
        if math.isinf(low):
            low, high = -min(reach, self._horizon()), min(reach, self._horizon())
        domain, period = (min(low, -reach), max(high, reach)), 2 * reach if even else math.inf
        return [Search((low, high), domain, EVERYWHERE, period, quantity=self._quantity)]

    def _physical(self, omega: NDArray[np.float64]) -> NDArray[np.float64]:
        raise NotImplementedError

    def _physical_std(self, omega: NDArray[np.float64], std: NDArray[np.float64]) -> NDArray[np.float64]:
        """The standard error of `_physical(omega)`; here, for a value that is proportional to ω."""
        return np.abs(self._physical(std))

    def _second(self, omega: NDArray[np.float64]) -> NDArray[np.float64]:
        """As `_physical`, for an axis's second parameter."""
        raise NotImplementedError

    def _second_std(self, omega: NDArray[np.float64], std: NDArray[np.float64]) -> NDArray[np.float64]:
        raise NotImplementedError


def as_tuple(axes: Axis | Sequence[Axis]) -> tuple[Axis, ...]:
    if isinstance(axes, Axis):
        return (axes,)
    if not isinstance(axes, Sequence) or not all(isinstance(axis, Axis) for axis in axes):
        raise TypeError(
            f"axes is {axes!r:.80}, but must be Antennas, AntennaArray, Subcarriers, Symbols or Chirp, or a "
            "list of them, such as pbce.Antennas(64)."
        )
    if not 1 <= len(axes) <= _MAX_AXES:
        raise ValueError(f"axes holds {len(axes)} axes; give one to four, and put the rest in the batch.")
    if (count := len(quantities(tuple(axes)))) > _MAX_PARAMETERS:
        raise ValueError(
            f"These axes give a path {count} parameters, past the limit of six. Put an axis in the batch."
        )
    return tuple(axes)


class Quantity(NamedTuple):
    """One parameter of a path, and the field of a result that holds its physical value."""

    axis: Axis
    name: str

    def values(self, omega: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.axis._physical(omega) if self.name == self.axis._field else self.axis._second(omega)

    def errors(self, omega: NDArray[np.float64], std: NDArray[np.float64]) -> NDArray[np.float64]:
        first = self.name == self.axis._field
        return self.axis._physical_std(omega, std) if first else self.axis._second_std(omega, std)


def quantities(axes: tuple[Axis, ...]) -> list[Quantity]:
    """In the order of ω's columns."""
    return [Quantity(axis, name) for axis in axes for name in axis._fields]


def first_parameters(axes: tuple[Axis, ...]) -> list[int]:
    """The column of ω at which each axis starts."""
    return [k for k, (axis, name) in enumerate(quantities(axes)) if name == axis._field]


def calibration_of(axes: tuple[Axis, ...]) -> NDArray[np.complex128] | None:
    """The product of the arrays' calibrations, on the flattened grid."""
    gains = [getattr(axis, "calibration", None) for axis in axes]
    if not any(gains):
        return None
    factors = [
        np.array(gain or np.ones(axis.size), np.complex128) for gain, axis in zip(gains, axes, strict=True)
    ]
    return np.asarray(functools.reduce(np.multiply.outer, factors), np.complex128).ravel()
