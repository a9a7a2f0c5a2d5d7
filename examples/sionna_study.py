"""Write 3GPP CDL channels with Sionna, and run a study on them.

    pip install ".[sionna]" && python examples/sionna_study.py

It leaves the channels in cdl.npy, and the table and the plot in cdl-study/.
"""

import argparse

import numpy as np
from sionna.phy import config
from sionna.phy.channel import GenerateOFDMChannel
from sionna.phy.channel.tr38901 import CDL, AntennaArray
from sionna.phy.ofdm import ResourceGrid

import pbce.studies

CARRIER_HZ, DELAY_SPREAD_S, SPEED_M_S = 3.5e9, 300e-9, 10.0

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("--slots", type=int, default=400)
slots = parser.parse_args().slots

config.seed = 1
grid = ResourceGrid(num_ofdm_symbols=14, fft_size=48, subcarrier_spacing=30e3, cyclic_prefix_length=4)
user, station = (AntennaArray(1, antennas, "single", "V", "omni", CARRIER_HZ) for antennas in (1, 8))
model = CDL(
    "C", DELAY_SPREAD_S, CARRIER_HZ, user, station, "uplink", min_speed=SPEED_M_S, max_speed=SPEED_M_S
)
np.save("cdl.npy", GenerateOFDMChannel(model, grid)(slots).cpu().numpy())

study = {
    "trials": slots,  # each channel once
    "methods": ["soft", "learned", "least-squares"],
    "reference": "soft",
    "scenario": {
        "channels": "cdl.npy",
        # In Sionna's order, receivers and transmitters each come before their antennas.
        "dims": ["batch", "batch", "antennas", "batch", "tx_antennas", "symbols", "subcarriers"],
        "subcarrier_spacing_hz": grid.subcarrier_spacing,
        "symbol_duration_s": grid.ofdm_symbol_duration,
        "pilots": {"subcarriers": 2, "symbols": [2, 11]},
    },
    "sweep": {"snr_db": [-10, 0, 10]},
}
for row in pbce.studies.simulate(study, "cdl-study"):
    print(f"SNR {row.point['snr_db']:3g} dB  {row.method:<14}NMSE {row.nmse_db:5.1f} dB")
