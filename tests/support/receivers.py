"""Captures from sound receivers and from faulty ones. Each draw gives `(y, axes, mask)`."""

import numpy as np
from common import add_noise, complex_normal

import pbce

WIFI_TONES = {20: np.r_[-28:0, 1:29], 40: np.r_[-58:-1, 2:59], 80: np.r_[-122:-1, 2:123]}


def pick(rng, *options):
    return options[rng.integers(len(options))]


def line(rng, antennas, paths):
    """Steering vectors of unit mean power together, from within ±60°."""
    sines = np.sin(np.radians(rng.uniform(-60, 60, paths)))
    return np.exp(-1j * np.pi * np.outer(np.arange(antennas), sines)) / np.sqrt(paths)


def fading(rng, antennas=(4, 5, 8, 16, 32), snapshots=(64, 256, 2000), paths=(1, 2), snr_db=(10, 20, 30)):
    n, t, count = pick(rng, *antennas), pick(rng, *snapshots), pick(rng, *paths)
    return add_noise(rng, line(rng, n, count) @ complex_normal(rng, count, t), pick(rng, *snr_db))


def wideband(rng, tones, paths, *shape):
    """`(tones, *shape)`, with delays of up to 400 ns whose power falls."""
    delays = rng.uniform(0, 400e-9, paths)
    power = np.exp(-delays / 150e-9)
    steering = np.exp(-2j * np.pi * 312.5e3 * np.outer(tones, delays)) * np.sqrt(power / power.sum())
    return np.tensordot(steering, complex_normal(rng, paths, *shape), 1)


def low_passed(values, factor):
    spectrum = np.fft.fft(values)
    return np.fft.ifft(spectrum * (abs(np.fft.fftfreq(values.shape[-1])) < 0.5 / factor)) * factor**0.5


def radar(rng, static, movers, mover_db=0):
    """32 chirps of 128 samples. Each reflector has a power of one, and the noise too."""
    omega = rng.uniform(0.1, 6, static + movers)
    doppler = np.r_[np.zeros(static), rng.uniform(0.4, 2.5, movers) * rng.choice([-1, 1], movers)]
    gains = np.r_[complex_normal(rng, static), np.full(movers, 10 ** (mover_db / 20))]
    y = np.exp(1j * np.outer(np.arange(32), doppler)) * gains @ np.exp(1j * np.outer(omega, np.arange(128)))
    return add_noise(rng, y, 0), [pbce.Symbols(32, 1e-4), pbce.Chirp(128, 30e12, 5e6)], None


def _few_snapshots(rng):
    return fading(rng, (4, 8, 16, 64, 256), (1, 2, 4, 16), (1, 2, 3, 5), (-5, 0, 10, 20, 40)), None, None


def _many_snapshots(rng):
    return (
        fading(rng, (2, 3, 4, 5, 8, 16, 64), (16, 64, 256, 2000), (1, 2, 3, 5), (-10, 0, 10, 20, 40)),
        None,
        None,
    )


def _static(rng):
    n, paths = pick(rng, 4, 8, 16, 64), pick(rng, 1, 2, 3, 5)
    h = line(rng, n, paths) @ np.exp(2j * np.pi * rng.random((paths, 1)))
    return add_noise(rng, np.repeat(h, pick(rng, 8, 64, 1000), 1), pick(rng, 0, 10, 20, 40)), None, None


def _rician(rng):
    n, t, fixed = pick(rng, 4, 8, 16, 32), pick(rng, 16, 64, 1000), pick(rng, 1, 1, 2)
    h = line(rng, n, fixed) @ complex_normal(rng, fixed, 1) + line(rng, n, 1) @ complex_normal(rng, 1, t) / 2
    return add_noise(rng, h, pick(rng, 0, 10, 30)), None, None


def _filtered(rng):
    """Slow fading or a tone, in noise that a filter has coloured."""
    n, t, paths = pick(rng, 4, 8, 16), pick(rng, 256, 4000), pick(rng, 1, 2)
    tone = np.exp(1j * np.outer(rng.normal(0, 0.05, paths), np.arange(t)))
    gains = pick(rng, tone, low_passed(complex_normal(rng, paths, t), 50))
    noise = low_passed(complex_normal(rng, n, t), pick(rng, 1, 4, 10))
    return line(rng, n, paths) @ gains + pick(rng, 0.03, 0.3) * noise, None, None


def _uncalibrated(rng):
    n, paths = pick(rng, 4, 8, 16), pick(rng, 1, 2, 3)
    gains = 10 ** (rng.normal(0, 1, (n, 1)) / 20) * np.exp(1j * rng.normal(0, pick(rng, 0.1, 3), (n, 1)))
    h = gains * line(rng, n, paths) @ complex_normal(rng, paths, pick(rng, 1, 256))
    return add_noise(rng, np.broadcast_to(h, (n, 256)), pick(rng, 10, 30)), None, None


def _converted(rng):
    y = fading(rng, snapshots=(1, 16, 1000)) * pick(rng, 2, 10, 300)
    return np.round(y.real) + 1j * np.round(y.imag), None, None


def _noise_free(rng):
    y = fading(rng, snapshots=(1, 16, 256), snr_db=(400,))
    return pick(rng, y, y.astype(np.complex64), np.repeat(y[:, :1], 16, 1)), None, None


def _wifi(rng):
    tones, shape = pick(rng, *WIFI_TONES.values()), pick(rng, (1,), (4,), (3, 2))
    h = wideband(rng, tones, pick(rng, 1, 2, 5, 30), *shape)
    axes = [pbce.Subcarriers(tones, 312.5e3), *map(pbce.Antennas, shape[:-1])]
    return add_noise(rng, h, pick(rng, 0, 10, 20, 35)), axes, None


def _slot(rng):
    """Pilots on a comb of a slot, whose paths drift."""
    paths = pick(rng, 3, 20)
    drift = np.exp(1j * np.outer(rng.normal(0, pick(rng, 0, 0.03, 0.3), paths), np.arange(14)))
    gains = drift[:, :, None] * (line(rng, 4, paths).T * complex_normal(rng, paths, 1))[:, None]
    h = np.tensordot(np.exp(-1j * np.outer(np.arange(72), rng.uniform(0, 0.5, paths))), gains, 1)
    mask = pick(rng, None, (np.arange(72)[:, None, None] % 2 == 0) & (np.arange(14)[:, None] % 3 == 2))
    axes = [pbce.Subcarriers(72, 30e3), pbce.Symbols(14, 36e-6), pbce.Antennas(4)]
    return add_noise(rng, h, pick(rng, 10, 30)) * (1 if mask is None else mask), axes, mask


def _batch(rng):
    shape = [pick(rng, 8, 32)], [pick(rng, 1, 4, 32)]
    return np.array([fading(rng, *shape, (1, 2, 3), (15,)) for _ in range(30)]), None, None


SOUND = {
    "one to 16 snapshots": _few_snapshots,
    "many snapshots": _many_snapshots,
    "a static channel": _static,
    "static and fading paths": _rician,
    "filtered signals and noise": _filtered,
    "an uncalibrated array": _uncalibrated,
    "whole counts": _converted,
    "no noise": _noise_free,
    "noise alone": lambda rng: (complex_normal(rng, pick(rng, 4, 64), pick(rng, 1, 16, 500)), None, None),
    "Wi-Fi": _wifi,
    "a slot": _slot,
    "a radar with a few targets": lambda rng: radar(rng, pick(rng, 0, 1, 4), pick(rng, 0, 1, 3)),
    "a radar with only clutter": lambda rng: radar(rng, 120, 0),
    "a batch": _batch,
}


def _offset(rng):
    y = fading(rng)
    return y + complex_normal(rng, len(y), 1), None, None


def _dead(rng, noise):
    n, t, snr_db = pick(rng, 4, 8, 16, 32), pick(rng, 16, 256), pick(rng, 10, 20)
    y = fading(rng, [n], [t], snr_db=[snr_db])
    y[rng.integers(n)] = noise * 10 ** (-snr_db / 20) * complex_normal(rng, t)
    return y, None, None


def _null_tones(rng):
    tones = np.arange(-32, 32)
    y = add_noise(rng, wideband(rng, tones, 5, pick(rng, 1, 4)), 20)
    return y * np.isin(tones, WIFI_TONES[20])[:, None], pbce.Subcarriers(tones, 312.5e3), None


def _never_written(rng):
    y = fading(rng)
    start = rng.integers(y.shape[1] * 3 // 4)
    y[:, start : start + y.shape[1] // pick(rng, 4, 20)] = pick(rng, 0, np.nan, -1)
    return y, None, None


def _noisy_antenna(rng):
    n, t, snr_db = pick(rng, 5, 8, 16, 32), pick(rng, 256, 2000), pick(rng, 0, 10, 20)
    y = fading(rng, [n], [t], snr_db=[snr_db])
    y[rng.integers(n)] += 10 ** (-snr_db / 20) * complex_normal(rng, t)
    return y, None, None


def _clipped(rng):
    parts = fading(rng).view(float)
    parts = parts * (127 / np.quantile(abs(parts), pick(rng, 0.8, 0.98)))
    return np.clip(pick(rng, parts, np.round(parts)), -128, 127).view(complex), None, None


def _turned(rng):
    width, first, turn = pick(rng, (40, 0, 1j), (80, -64, -1))
    tones = WIFI_TONES[width]
    h = wideband(rng, tones, pick(rng, 1, 3, 8), pick(rng, 1, 4)) * np.where(tones >= first, turn, 1)[:, None]
    return add_noise(rng, h, pick(rng, 20, 30)), pbce.Subcarriers(tones, 312.5e3), None


# With the kind that `diagnose` must give.
FAULTY = {
    "an offset on each antenna, as strong as the sources": ("dc-offset", _offset),
    "120 static reflectors and one mover": ("dc-offset", lambda rng: radar(rng, 120, 1, pick(rng, 0, -10))),
    "an antenna that is zero": ("dead-entries", lambda rng: _dead(rng, 0)),
    "an antenna with only noise": ("dead-entries", lambda rng: _dead(rng, 1)),
    "null tones that are zero": ("dead-entries", _null_tones),
    "5% or 25% of the snapshots never written": ("empty-snapshots", _never_written),
    "one antenna 3 dB noisier": ("unequal-noise", _noisy_antenna),
    "2% or 20% of the values clipped": ("clipping", _clipped),
    "Wi-Fi's turned sub-bands": ("phase-step", _turned),
    "snapshots x antennas": ("transposed", lambda rng: (fading(rng).T, None, None)),
}
