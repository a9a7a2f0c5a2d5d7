"""Writes a capture for each recipe of the manual into the working folder, as its equipment would.

They are simulated from distances and travel times, without pbce.
"""

from pathlib import Path

import numpy as np

LIGHT_M_S = 299_792_458
rng = np.random.default_rng(0)


def gaussian(*shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def parts(values):
    return np.stack([values.real, values.imag], -1)


def rtl_sdrs():
    """A source at 0° to calibrate with, and one at 130°. Each receiver has its own gain and offset."""
    places = 0.35 * np.exp(2j * np.pi * np.arange(5) / 5)
    gains, offsets = np.exp(0.1 * rng.normal(size=5) + 2j * np.pi * rng.random(5)), 15 * gaussian(5)
    for name, azimuth in ("known", 0), ("scene", 130):
        nearer = np.real(places * np.exp(-1j * np.radians(azimuth)))  # in wavelengths
        wave = 15 * gaussian(8192, 1) * gains * np.exp(2j * np.pi * nearer) + 3 * gaussian(8192, 5)
        filtered = np.fft.ifft(np.fft.fft(wave, axis=0) * (abs(np.fft.fftfreq(8192)) < 0.25)[:, None], axis=0)
        np.floor(128 + parts(filtered + offsets)).astype(np.uint8).tofile(f"{name}.cu8")


def radar():
    """Two transmitters take turns, over four receivers. A walker at 3 m recedes, and a car at 7 m nears."""
    start_hz, slope, period_s = 77e9, 30e12, 60e-6
    fast, chirp = np.arange(128) / 5e6, np.arange(64)[:, None, None]
    wavelength = LIGHT_M_S / (start_hz + slope * fast.mean())
    along = (
        (4 * (chirp % 2) + np.arange(4)[:, None]) * wavelength / 2
    )  # the transmitter's place and the receiver's
    beat = 20 * gaussian(64, 4, 128)
    for size, range_m, speed, angle in (100, 3, 1.5, 20), (60, 7, -5, -35):
        now_m = range_m + speed * (chirp * period_s + fast)
        delay = (2 * now_m + along * np.sin(np.radians(angle))) / LIGHT_M_S
        beat += size * np.exp(2j * np.pi * (start_hz * delay + slope * delay * (fast - delay / 2)))
    # A DCA1000 with two lanes writes two real parts, and then their imaginary ones.
    parts(beat.reshape(-1, 2)).swapaxes(1, 2).round().astype("<i2").tofile("radar.bin")


def bluetooth():
    """A tone 17 kHz off its 250 kHz, from 25°: eight samples on antenna 0, and then four antennas in turn."""
    microseconds = np.r_[0:8, 9:83:2]
    antenna = np.r_[np.zeros(8, int), (1 + np.arange(37)) % 4]
    turns = 267e3 * 1e-6 * microseconds - 0.4 * antenna * np.sin(np.radians(25))
    iq = np.exp(2j * np.pi * turns) + 0.1 * gaussian(45)
    np.savez("tone.npz", iq=iq, microseconds=microseconds, antenna=antenna)


def esp32():
    """Two paths, 150 ns apart. Each packet has its own phase, and a timing offset of up to 50 ns."""
    tones, lines = np.fft.fftfreq(64, 1 / 64), []
    for _ in range(60):
        delays = np.array([0, 150e-9]) + rng.uniform(0, 50e-9)
        csi = np.exp(2j * np.pi * (rng.random() - 312.5e3 * np.outer(tones, delays))) @ [30, 12]
        csi = (csi + gaussian(64)) * (abs(tones) <= 26) * (tones != 0)
        values = " ".join(map(str, parts(csi)[:, ::-1].round().astype(int).ravel()))
        lines.append(
            f"CSI_DATA,AP,00:00:00:00:00:01,-60,11,{'0,' * 9}-93,0,1,0,0,0,101,0,0,0.0,128,[{values} ]\n"
        )
    Path("esp32.csv").write_text("".join(lines))


def analyser():
    """A cable of 920 ns, with an echo 35 ns later, swept in two segments."""
    megahertz = np.r_[100:300, 300:700:4]
    s21 = np.exp(-2j * np.pi * np.outer(megahertz * 1e6, [920e-9, 955e-9])) @ [0.5, 0.05] + 1e-3 * gaussian(
        300
    )
    rows = np.c_[megahertz, parts(np.outer(s21, [0, 1, 1, 0])).reshape(-1, 8)]
    np.savetxt("cable.s2p", rows, "%.7g", header="MHz S RI R 50")


def beam_sweep():
    """Paths from -20° and 35° on 32 antennas, whose noise passes through 16 beams."""
    channel = np.exp(-1j * np.pi * np.outer(np.arange(32), np.sin(np.radians([-20, 35])))) * [1, 0.5]
    beams = np.exp(0.5j * np.pi * rng.integers(4, size=(16, 32)))
    np.save("beams.npy", beams @ (channel @ gaussian(2, 8) + 0.1 * gaussian(32, 8)))
    np.save("w.npy", beams)
    np.save("wwh.npy", beams @ beams.conj().T)


for write in rtl_sdrs, radar, bluetooth, esp32, analyser, beam_sweep:
    write()
print("Wrote the captures of six recipes.")
