"""Writes files as equipment does, from the formats' own descriptions."""

import json
import struct
from pathlib import Path

import numpy as np


def save_sigmf(name, samples, datatype="cf32_le", channels=1, top=None, captures=({},)):
    """Each capture is at 1 GHz unless it says otherwise."""
    Path(f"{name}.sigmf-data").write_bytes(samples.tobytes())
    known = {"core:datatype": datatype, "core:num_channels": channels, "core:sample_rate": 1e6}
    metadata = {
        "global": {"core:version": "1.2.0"} | known | (top or {}),
        "captures": [{"core:sample_start": 0, "core:frequency": 1e9} | capture for capture in captures],
        "annotations": [],
    }
    Path(f"{name}.sigmf-meta").write_text(json.dumps(metadata))
    return f"{name}.sigmf-meta"


def codes(rng, *shape):
    return rng.integers(-100, 100, (*shape, 2)) @ [1, 1j]


def packed(fields, size):
    """Pairs of a value and its bits, with the least significant bit first."""
    number = shift = 0
    for value, bits in fields:
        number |= (int(value) % 2**bits) << shift
        shift += bits
    return number.to_bytes(size, "little")


def intel_record(csi, wide=False, order=(0, 1, 2), level=40):
    """`csi` is (30, receivers, streams), by antenna. It is stored by chain, and chain k has order[k]."""
    _, receivers, streams = csi.shape
    by_chain = csi[:, np.argsort(np.argsort(order[:receivers]))].reshape(30, -1)
    fields = [f for tone in by_chain for f in [(0, 3), *((p, 8) for h in tone for p in (h.real, h.imag))]]
    size, chains = 60 * receivers * streams + 12, sum(a << 2 * k for k, a in enumerate(order))
    head = struct.pack("<8x5BbBBHH", receivers, streams, *[level] * 3, -90, 20, chains, size, 0x800 * wide)
    body = b"\xbb" + head + packed(fields, size)
    return struct.pack(">H", len(body)) + body


def atheros_record(csi, order="<", payload=b"frame"):
    """`csi` is (tones, receivers, streams), or empty. The card has the receiver as its fastest index."""
    fields = [(part, 10) for h in csi.swapaxes(1, 2).ravel() for part in (h.imag, h.real)]
    size = (len(fields) * 10 + 15) // 16 * 2
    head = struct.pack(f"{order}8xHH3xB3B4xH", size, 2437, len(csi) > 56, *csi.shape, len(payload))
    body = head + packed(fields, size) + payload
    return struct.pack(f"{order}H", len(body)) + body


def nexmon_pcap(packets, chip=0x65, rssi=0x11):
    """Each is in rising order, and stored in the FFT's as pairs of int16. Other traffic lies between them."""
    content = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 2**16, 1)
    for csi in packets:
        values = np.fft.ifftshift(csi).astype(complex).view(float).astype("<i2").tobytes()
        own = b"\xff" * 6 + b"NEXMON" + struct.pack("<30xHbB12xH", 0x1111, rssi, 0x11, chip) + values
        for frame in own, bytes(50):
            content += struct.pack("<8xII", len(frame), len(frame)) + frame
    return content


def esp32_line(csi, secondary, time=0):
    """As ESP32-CSI-Tool prints 64 tones, which are given in rising order."""
    tones = csi if secondary else np.fft.ifftshift(csi)
    values = " ".join(str(int(part)) for h in tones for part in (h.imag, h.real))
    head = f"CSI_DATA,AP,00:00:00:00:00:01,-60,11,{'0,' * 9}-93,0,1"
    return f"{head},{secondary},{time},0,101,0,0,0.0,128,[{values} ]\n"
