"""The part of a capture that is looked at, and the algebra that the checks share."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbce._engine.data import Data, Sampling
from pbce._engine.plans import Options, Plan, plan_for
from pbce._engine.result import Result
from pbce._engine.run import run
from pbce._geometry.axis import Axis
from pbce._geometry.whitening import Setup
from pbce.methods import Method

Complex = NDArray[np.complex128]

MOST_VALUES = 2**18  # of a sample, unless one snapshot has more: 4 MB, of which the checks make copies
_STRETCHES = 64  # of a long dimension that are taken, so that a fault in 2% of it is met
_FITTED_ITEMS = 6  # for the checks that fit paths to each: enough for a vote
_LONGEST_SIDE = 256  # of a matrix that is decomposed, unless its other side is shorter
# Of the largest eigenvalue of noise, in units of its Tracy-Widom spread. It seldom lies further out.
_EDGE_MARGIN = 2
_ROUNDING = 1e-12  # of the largest eigenvalue: what single precision leaves of a signal with no noise
_MOST_COMPONENTS = 4  # that stand for all the lines along an axis; more only cost time
_WEAKEST_COMPONENT = 0.03  # of the strongest. The fit gives each the same prior, which would not suit less.


class NoFitError(Exception):
    """The core refuses a fit, as too large for its entries. The check that wanted it then says nothing."""


class Item(NamedTuple):
    y: Complex  # (*grid, T); zero where not seen
    seen: NDArray[np.bool_]  # (*grid)

    def without(self, d: int, places: NDArray[np.bool_]) -> "Item":
        """With those entries of an axis taken as not seen."""
        sound = ~places.reshape([-1 if k == d else 1 for k in range(self.seen.ndim)])
        return Item(self.y * sound[..., None], self.seen & sound)


def stretches(length: int, most: int) -> list[tuple[int, int]]:
    """The starts and stops of about `most` of `length` places, in runs that reach from end to end."""
    if length <= most:
        return [(0, length)]
    count = min(_STRETCHES, max(most, 1))
    size = max(most // count, 1)
    return [(start, start + size) for start in np.linspace(0, length - size, count).astype(int).tolist()]


def spread(length: int, most: int) -> NDArray[np.intp]:
    return np.concatenate([np.arange(*ends) for ends in stretches(length, most)])


def some_of(values: Complex) -> Complex:
    """No more than a sample's, of a flat array."""
    return values[spread(len(values), MOST_VALUES)]


def few(items: Sequence[Item]) -> list[Item]:
    """Evenly spread, and no more than a sample's values."""
    most = min(_FITTED_ITEMS, MOST_VALUES // max((item.y.size for item in items), default=1))
    return [items[k] for k in spread(len(items), max(most, 1))]


def lines(item: Item, d: int) -> tuple[NDArray[np.intp], Complex]:
    """The commonest set of seen places on an axis, and a column for each line along it that has that set."""
    size = item.seen.shape[d]
    seen = np.moveaxis(item.seen, d, -1).reshape(-1, size)
    values = np.moveaxis(item.y, d, 0).reshape(size, len(seen), -1)
    if seen.all():
        return np.arange(size), values.reshape(size, -1)
    known: dict[bytes, int] = {}
    kinds = np.array([known.setdefault(line.tobytes(), len(known)) for line in seen])
    alike = kinds == np.bincount(kinds, seen.sum(1)).argmax()
    places = np.flatnonzero(seen[alike.argmax()])
    return places, values[places][:, alike].reshape(len(places), int(alike.sum()) * values.shape[-1])


def noise_edge(rows: float, columns: float) -> float:
    """What the largest eigenvalue of a sample covariance of white noise of variance one stays below."""
    reach = math.sqrt(rows) + math.sqrt(columns)
    return (reach**2 + _EDGE_MARGIN * reach * math.cbrt(rows**-0.5 + columns**-0.5)) / columns


def independent_columns(matrix: Complex, weakest: Complex) -> float:
    """How many columns of white noise they are worth, by the spectrum of the direction `weakest`.

    A receiver's filter makes successive samples of its noise alike.
    """
    power = np.abs(np.fft.fft(weakest.conj() @ matrix)) ** 2
    if not power.any():
        return len(power)
    # White noise has an exponential spectrum, for which the ratio is one, give or take 1 / sqrt(columns).
    ratio = float(np.mean((power / power.mean()) ** 2)) / 2
    return len(power) / max(ratio - 2 / math.sqrt(len(power)), 1)


class Principal(NamedTuple):
    """A matrix's left singular vectors, the strongest first."""

    vectors: Complex
    powers: NDArray[np.float64]  # the squares of its singular values
    rank: int  # how many stand above white noise
    noise: float  # the variance of an entry, by the others. It is infinite if the matrix cannot tell.

    def components(self) -> Complex:
        """A few columns that hold the signal of all, with the same noise."""
        strong = int(np.sum(self.powers > _WEAKEST_COMPONENT * self.powers[0]))
        count = min(self.rank or strong, strong, _MOST_COMPONENTS)
        return np.asarray(self.vectors[:, :count] * np.sqrt(self.powers[:count]))


def principal(matrix: Complex) -> Principal:
    if min(matrix.shape) > _LONGEST_SIDE:
        matrix = matrix[:, spread(matrix.shape[1], _LONGEST_SIDE)]
    rows, columns = matrix.shape
    wide = columns > rows
    powers, vectors = np.linalg.eigh(matrix @ matrix.conj().T if wide else matrix.conj().T @ matrix)
    powers = np.maximum(powers[::-1], max(_ROUNDING * powers[-1], np.finfo(float).tiny))
    vectors = vectors[:, ::-1] if wide else matrix @ vectors[:, ::-1] / np.sqrt(powers)
    long = max(independent_columns(matrix, vectors[:, -1]), rows) if wide else rows
    rank = 0
    # From the weakest upwards would stop at a dead antenna, and from the strongest down at equal paths.
    for k in range(len(powers) - 1):
        if powers[k] > powers[k:].mean() * noise_edge(len(powers) - k, long - k):
            rank = k + 1
    noise = powers[rank:].sum() / ((rows - rank) * (columns - rank)) if rank else math.inf
    return Principal(vectors, powers, rank, float(noise))


def fit(
    y: Complex, axes: Sequence[Axis], seen: NDArray[np.bool_], method: Method, paths: int | None = None
) -> Result:
    """Of y `(*grid, T)`, with no warning: the caller's own estimate gives those.

    It takes one thread, as OpenMP's and those of NumPy's algebra would wait on each other's cores.
    """
    sampling, options = Sampling(axes, seen), Options(method, paths, None)

    def planner(setup: Setup, _: object) -> Plan:
        plan = plan_for(options, sampling, setup, 1)
        return plan._replace(grid=plan.grid._replace(warning=None))

    data = Data(y, sampling)
    try:
        return run(data, planner, None, 1)[0]
    except ValueError as error:
        raise NoFitError from error


def on_axis(columns: Complex, places: NDArray[np.intp], size: int) -> Item:
    """The rows put back at their places."""
    whole = np.zeros((size, columns.shape[1]), complex)
    whole[places] = columns
    return Item(whole, np.isin(np.arange(size), places))
