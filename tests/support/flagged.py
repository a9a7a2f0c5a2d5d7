"""A result with flags and unlisted paths that is made by hand, so that its truth is known."""

import dataclasses

import numpy as np
import reference

import pbce

AXIS = pbce.Antennas(8)
OMEGA = np.array([0.5, -2.0])


def partly_listed(rng, batch=3, snapshots=4):
    """Noise-free items of two paths, and their gains. Item 1 lists only the first; the others list both."""
    gains = rng.normal(size=(batch, 2, snapshots, 2)).view(complex)[..., 0]
    channel, omega = reference.steering(OMEGA, AXIS.size) @ gains, np.tile(OMEGA, (batch, 1))
    partly = np.arange(batch) == 1
    unlisted = np.outer(partly, [False, True])
    listed = np.where(unlisted, np.nan, omega)
    result = pbce.Result(
        channel=channel,
        error_var=np.zeros((batch, 1, 1)),
        paths=2 - partly.astype(np.int64),
        noise_var=np.zeros(batch),
        power=np.where(unlisted, 0.0, 2.0),
        gains=np.where(unlisted[..., None], 0, gains),
        omega=listed,
        omega_std=0 * listed + 0.01,
        angle_deg=np.degrees(np.arcsin(listed / np.pi)),
        delay_s=None,
        doppler_hz=None,
        axes=(AXIS,),
    )
    return dataclasses.replace(
        result,
        flags=partly * pbce.Flag.OUTSIDE_RANGE.value,
        _fitted_omega=np.where(partly[:, None], omega, np.nan)[..., None],
        _fitted_gains=np.where(partly[:, None, None], gains, 0),
        _fitted_variances=np.where(partly[:, None], 0 * omega, np.nan)[..., None],
        _diffuse_nodes=np.empty((batch, 0, 1, 3)),
        _edges=np.where(partly[:, None], [0, AXIS.size - 1], np.nan)[..., None],
    ), gains
