"""Estimate a Sionna resource grid with pbce, beside Sionna's own estimators, on 3GPP CDL channels.

pip install ".[sionna]" && python examples/sionna_grid.py
"""

import argparse
import time

import numpy as np
import torch
from sionna.phy import config, mapping, ofdm
from sionna.phy.channel import ApplyOFDMChannel, GenerateOFDMChannel
from sionna.phy.channel.tr38901 import CDL, AntennaArray
from sionna.phy.mimo import StreamManagement

from pbce.sionna import ChannelEstimator

CARRIER_HZ, DELAY_SPREAD_S, SPEED_M_S = 3.5e9, 300e-9, 10.0
ANTENNAS, STREAMS, BITS = 8, 2, 4


def uplink(model: str, grid: ofdm.ResourceGrid) -> GenerateOFDMChannel:
    def row(antennas: int) -> AntennaArray:
        return AntennaArray(1, antennas, "single", "V", "omni", CARRIER_HZ)

    speed = {"min_speed": SPEED_M_S, "max_speed": SPEED_M_S}
    cdl = CDL(model, DELAY_SPREAD_S, CARRIER_HZ, row(STREAMS), row(ANTENNAS), "uplink", **speed)
    return GenerateOFDMChannel(cdl, grid, normalize_channel=True)


def trained_lmmse(grid: ofdm.ResourceGrid, channels: GenerateOFDMChannel) -> ofdm.LMMSEChannelEstimator:
    """Sionna's LMMSE estimator, with covariances from 400 noise-free slots of the very channel model."""
    h = ofdm.RemoveNulledSubcarriers(grid)(torch.cat([channels(50) for _ in range(8)]))

    def covariance(dimension: int) -> torch.Tensor:
        rows = h.movedim(dimension, 0).flatten(1).to(torch.complex128)
        return (rows @ rows.mH / rows.shape[1]).to(h.dtype)

    return ofdm.LMMSEChannelEstimator(grid, covariance(5), covariance(6), covariance(2), order="f-s-t")


def generic_lmmse(grid: ofdm.ResourceGrid) -> ofdm.LMMSEChannelEstimator:
    """The same, knowing just the delay spread and the speed."""
    in_time = ofdm.tdl_time_cov_mat(
        "A", SPEED_M_S, CARRIER_HZ, grid.ofdm_symbol_duration, grid.num_ofdm_symbols
    )
    in_frequency = ofdm.tdl_freq_cov_mat("A", grid.subcarrier_spacing, grid.fft_size, DELAY_SPREAD_S)
    tones = np.asarray(grid.effective_subcarrier_ind)
    return ofdm.LMMSEChannelEstimator(grid, in_time, in_frequency[tones][:, tones], order="f-t")


def compare(model: str, grid: ofdm.ResourceGrid, slots: int, snrs_db: list[float]) -> None:
    channels, ours = uplink(model, grid), ChannelEstimator(grid, threads=1)
    estimators = {
        "LS, linear": ofdm.LSChannelEstimator(grid, "lin"),
        "LMMSE, generic": generic_lmmse(grid),
        "LMMSE, trained": trained_lmmse(grid, channels),
        "pbce": ours,
        "pbce, noise unknown": lambda y, _: ours(y),
        "true channel": lambda *_: (h, torch.zeros(h.shape)),
    }
    equalise = ofdm.LMMSEEqualizer(grid, StreamManagement(np.ones((1, 1), int), STREAMS))
    decide = mapping.Demapper("maxlog", "qam", BITS, hard_out=True)
    bits = mapping.BinarySource()([slots, 1, STREAMS, int(grid.num_data_symbols) * BITS])
    sent = ofdm.ResourceGridMapper(grid)(mapping.Mapper("qam", BITS)(bits))
    on_all_tones = channels(slots)
    h = ofdm.RemoveNulledSubcarriers(grid)(on_all_tones)
    for snr_db in snrs_db:
        no = torch.tensor(10 ** (-snr_db / 10))
        y = ApplyOFDMChannel()(sent, on_all_tones, no)
        for name, estimator in estimators.items():
            start = time.perf_counter()
            h_hat, error_var = estimator(y, no)
            milliseconds = 1e3 * (time.perf_counter() - start) / slots
            wrong = (decide(*equalise(y, h_hat, error_var, no)) != bits).float().mean()
            error, claimed = 10 * (h_hat - h).abs().square().mean().log10(), 10 * error_var.mean().log10()
            print(
                f"CDL-{model}{snr_db:>7g}  {name:<20}{error:>9.1f}{claimed:>12.1f}"
                f"{wrong:>10.2e}{milliseconds:>10.1f}",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--models", nargs="+", choices=list("ABCDE"), default=list("AC"))
    parser.add_argument("--snr-db", nargs="+", type=float, default=[0, 10, 20])
    parser.add_argument("--slots", type=int, default=16)
    parser.add_argument(
        "--dc-null", action="store_true", help="76 tones, less 5 and 6 guards and a null at DC"
    )
    args = parser.parse_args()
    config.seed = 1
    torch.set_num_threads(1)
    tones = (
        {"fft_size": 76, "num_guard_carriers": (5, 6), "dc_null": True} if args.dc_null else {"fft_size": 72}
    )
    grid = ofdm.ResourceGrid(
        num_ofdm_symbols=14,
        subcarrier_spacing=30e3,
        num_streams_per_tx=STREAMS,
        cyclic_prefix_length=6,
        pilot_pattern="kronecker",
        pilot_ofdm_symbol_indices=[2, 11],
        **tones,
    )
    print(f"model SNR dB  {'estimator':<20}{'NMSE dB':>9}{'claimed dB':>12}{'BER':>10}{'ms a slot':>10}")
    for model in args.models:
        compare(model, grid, args.slots, args.snr_db)


if __name__ == "__main__":
    main()
