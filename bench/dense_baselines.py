"""Two classic estimators for any dictionary, in dense NumPy. Both are told the noise level.

`vectors` maps (L, D) parameters to the (M, L) vectors that paths give in white noise, and y is (M, T).
"""

import numpy as np
from baselines import energy
from scipy.special import gammainccinv

FALSE_ALARM = 0.02
LEAST_SEEN = 0.05  # of the mean energy, for a starting point to be used
MOST_PATHS = 30
POLISH_STEPS = 6
NUDGE = 1e-6  # of a parameter, for its derivative


class Pursuit:
    """Orthogonal matching pursuit on a table of vectors. If `refined`, each new path is followed by
    Levenberg-Marquardt steps on all parameters. Gains are shrunk as for their own estimated powers.
    """

    def __init__(self, vectors, ticks, cells, *, refined):
        self.vectors, self.cells, self.steps = vectors, cells, POLISH_STEPS if refined else 0
        points = np.stack(np.meshgrid(*ticks, indexing="ij"), -1).reshape(-1, len(ticks))
        table = vectors(points)
        norms = np.linalg.norm(table, axis=0)
        seen = norms**2 > LEAST_SEEN * np.mean(norms**2)
        self.points, self.norms = points[seen], norms[seen]
        self.matched = np.ascontiguousarray((table[:, seen] / self.norms).conj().T)

    def _fit(self, y, places, loading):
        atoms = self.vectors(places)
        solver = np.linalg.inv(atoms.conj().T @ atoms + np.diag(loading)) @ atoms.conj().T
        gains = solver @ y
        residual = y - atoms @ gains
        return energy(residual) + loading @ np.sum(abs(gains) ** 2, 1), atoms, solver, gains, residual

    def _step(self, places, fit, damping):
        _, atoms, solver, gains, residual = fit
        paths, count = places.shape
        slopes = np.hstack([self.vectors(places + nudge) - atoms for nudge in NUDGE * np.eye(count)]) / NUDGE
        along = np.tile(atoms, count)
        slopes -= along * (np.sum(along.conj() * slopes, 0) / np.sum(abs(along) ** 2, 0))
        weights = np.tile(gains.conj(), (count, 1))
        outside = slopes.conj().T @ (slopes - atoms @ (solver @ slopes))
        curvature = (outside * (weights @ weights.conj().T)).real
        curvature[np.diag_indices(paths * count)] *= 1 + damping
        downhill = np.sum((slopes.conj().T @ residual) * weights, 1).real
        return np.linalg.solve(curvature + 1e-30 * np.eye(paths * count), downhill).reshape(count, paths).T

    def _polish(self, y, places, loading):
        fit, damping = self._fit(y, places, loading), 1e-3
        for _ in range(self.steps):
            moved = places + self._step(places, fit, damping)
            trial = self._fit(y, moved, loading)
            places, fit, damping = (
                (moved, trial, damping / 3) if trial[0] < fit[0] else (places, fit, damping * 10)
            )
        return places, *fit[-2:]

    def __call__(self, y, noise_var):
        """The paths' parameters (L, D) and gains (L, T)."""
        values, snapshots = y.shape
        threshold = noise_var * gammainccinv(snapshots, FALSE_ALARM / self.cells)
        least_power = noise_var / (2 * np.mean(self.norms**2))
        places, gains, residual = self.points[:0], np.zeros((0, snapshots)), y
        for _ in range(min(MOST_PATHS, values * snapshots // (snapshots + 1))):
            spectrum = np.sum(abs(self.matched @ residual) ** 2, 1)
            if spectrum[peak := spectrum.argmax()] < threshold:
                break
            power = np.r_[np.mean(abs(gains) ** 2, 1), spectrum[peak] / (snapshots * self.norms[peak] ** 2)]
            places = np.vstack([places, self.points[peak]])
            places, gains, residual = self._polish(y, places, noise_var / (power + least_power))
        return places, gains
