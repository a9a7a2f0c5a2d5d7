"""pbce.sionna against the real Sionna. Skipped without the extra, which CI installs."""

import re
import runpy
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import pbce
from pbce.studies import simulate
from pbce.studies._trials import user_code

with warnings.catch_warnings(action="ignore"):  # of PyTorch's own deprecations
    torch = pytest.importorskip("torch")
    phy = pytest.importorskip("sionna.phy")
    from pbce.sionna import ChannelEstimator, _parts

EXAMPLES = Path(__file__).parents[2] / "examples"
SYMBOLS, TONES, ANTENNAS, SLOTS = 6, 48, 4, 3
PILOTS = np.arange(2 * TONES)
BASE = 1j ** np.random.default_rng(0).integers(4, size=(3, len(PILOTS)))


@pytest.fixture(autouse=True)
def seeded():
    phy.config.seed = 1


def kronecker(**options):
    pattern = {"pilot_pattern": "kronecker", "pilot_ofdm_symbol_indices": [1, 4]}
    return phy.ofdm.ResourceGrid(SYMBOLS, options.pop("fft_size", TONES), 30e3, **pattern | options)


def with_pilots(pilots):
    """A transmitter for each row, all on the same two symbols."""
    mask = np.zeros((len(pilots), 1, SYMBOLS, TONES), bool)
    mask[:, :, [1, 4]] = True
    pattern = phy.ofdm.PilotPattern(mask, np.array(pilots, complex)[:, None])
    return phy.ofdm.ResourceGrid(SYMBOLS, TONES, 30e3, num_tx=len(pilots), pilot_pattern=pattern)


def received(grid, no, slots=SLOTS, receivers=1, sent=None, spread=1):
    """Two paths for each stream, through Sionna's own channel; and the true channel as estimators give it."""
    rng, streams = np.random.default_rng(1), (grid.num_tx, grid.num_streams_per_tx)
    shape = (2, slots, receivers, 1, *streams, 1, 1)
    antenna = np.arange(ANTENNAS)[:, None, None, None, None]
    symbol, tone = np.indices((grid.num_ofdm_symbols, grid.fft_size))
    angle, delay, doppler = (
        spread * rng.uniform(*ends, shape) for ends in ((-3, 3), (0, 0.3), (-0.03, 0.03))
    )
    h = (
        np.exp(1j * (rng.uniform(0, 7, shape) + angle * antenna - delay * tone + doppler * symbol)).sum(0)
        / 2**0.5
    )
    h = torch.tensor(h, dtype=grid.cdtype)
    if sent is None:
        data = phy.mapping.QAMSource(2, precision=grid.precision)(
            [slots, *streams, int(grid.num_data_symbols)]
        )
        sent = phy.ofdm.ResourceGridMapper(grid, precision=grid.precision)(data)
    y = phy.channel.ApplyOFDMChannel(precision=grid.precision)(sent, h, no)
    return y, h[..., np.asarray(grid.effective_subcarrier_ind)]


def db(values):
    return 10 * np.log10(float(values.mean()))


def assert_good(estimator, y, no, h, below_db, level=db):
    h_hat, err_var = estimator(y, no)
    assert (h_hat.shape, err_var.shape, h_hat.dtype, err_var.dtype) == (
        h.shape,
        h.shape,
        h.dtype,
        h.real.dtype,
    )
    error = (h_hat - h).abs() ** 2
    assert level(error) < below_db
    # For the middle slot. Few paths make its error, so that scatters.
    claimed, actual = (np.median(list(map(db, one))) for one in (err_var, error))
    assert claimed == pytest.approx(actual, abs=3.5)


@pytest.fixture
def plans(monkeypatch):
    made = []
    monkeypatch.setattr(_parts, "Estimator", lambda *a, **k: made.append(k) or pbce.Estimator(*a, **k))
    return made


@pytest.mark.parametrize("precision", ["single", "double"])
def test_it_beats_least_squares_in_sionnas_own_shapes(precision):
    guards = {"fft_size": 53, "num_guard_carriers": (2, 2), "dc_null": True}
    grid = kronecker(num_tx=2, num_streams_per_tx=2, precision=precision, **guards)
    y, h = received(grid, 0.01, receivers=2)
    theirs, _ = phy.ofdm.LSChannelEstimator(grid, "lin", precision=precision)(y, 0.01)
    assert theirs.shape == h.shape
    estimator = ChannelEstimator(grid, delay_range_s=(0, 2e-6), precision=precision)
    for no in 0.01, None:
        assert_good(estimator, y, no, h, db((theirs - h).abs() ** 2) - 10)


@pytest.mark.parametrize(
    "shape",
    [(), (1,), (2,), (2, 1), (1, 2), (2, 2), (1, 1, 1), (1, 1, 4), (2, 1, 4), (2, 2, 4), (2, 1, 1, 1)],
)
def test_the_noise_is_read_as_sionna_reads_it(shape):
    grid = kronecker()
    no = torch.tensor(np.geomspace(1e-3, 0.1, int(np.prod(shape))).reshape(shape), dtype=torch.float32)
    y, _ = received(grid, no, slots=2, receivers=2)
    _, each = phy.ofdm.LSChannelEstimator(grid)(y, no)
    h_hat, err_var = ChannelEstimator(grid)(y, no)
    axes = [pbce.Antennas(ANTENNAS), pbce.Symbols(SYMBOLS, 1), pbce.Subcarriers(TONES, 1)]
    pilots = np.zeros((SYMBOLS, TONES), np.complex64)
    pilots[[1, 4]] = grid.pilot_pattern.pilots.numpy().reshape(2, -1)
    variances = each.expand(h_hat.shape)[:, :, :, 0, 0, 0, 0].numpy()
    front_end = {"operator": {(1, 2): pbce.Diagonal(pilots)}, "noise_cov": {0: pbce.Diagonal(variances)}}
    want = pbce.estimate(y.numpy()[..., None], axes, noise_var=1, **front_end)
    np.testing.assert_allclose(h_hat[:, :, :, 0, 0], want.channel[..., 0], atol=5e-3)
    np.testing.assert_allclose(
        err_var[:, :, :, 0, 0], np.broadcast_to(want.error_var, want.channel.shape)[..., 0], rtol=0.1
    )


def test_an_antenna_without_noise_does_no_harm():
    y, h = received(grid := kronecker(), no := torch.tensor([[[0, 0.01, 0.01, 0.01]]]), slots=10)
    assert_good(ChannelEstimator(grid), y, no, h, -40)


def test_it_plans_once_for_any_level_and_batch(plans):
    estimator = ChannelEstimator(grid := kronecker(num_tx=2))
    y, _ = received(grid, 0.01)
    for slots, no in (
        (3, 0.01),
        (1, torch.tensor(0.02)),
        (2, torch.tensor([0.01, 0.03])),
        (3, None),
        (0, 0.01),
    ):
        assert len(estimator(y[:slots], no)[0]) == slots
    assert len(plans) == 1
    for level in 0.01, 0.037:
        estimator(y, level * torch.tensor([[[1, 3, 7, 1.1]]]))
    assert len(plans) == 2


@pytest.mark.parametrize(
    ("pilots", "kind"),
    [
        ([BASE[0] * np.resize([0.5, 1, 1.3], len(PILOTS))], _parts._Apart),
        ([BASE[0], BASE[0] * (-1.0) ** PILOTS], _parts._Apart),
        ([BASE[0], BASE[0] * (-1.0) ** PILOTS, BASE[0] * (-1.0) ** (PILOTS // 2)], _parts._Apart),
        (BASE[:2], _parts._ThroughCodes),
        ([BASE[0], np.exp(1j * PILOTS**2)], _parts._ThroughElements),
        ([*(BASE[:2] * (PILOTS % 3 > 0)), BASE[2] * (PILOTS % 3 == 0)], _parts._ThroughCodes),
    ],
    ids=["magnitudes", "cover code", "three of four", "QPSK", "any phases", "mixed"],
)
def test_overlapping_and_uneven_pilots_leave_no_floor(pilots, kind):
    estimator = ChannelEstimator(grid := with_pilots(pilots))
    y, h = received(grid, 1e-5)
    # The noise is at −50 dB. A floor would be in every slot, while one alone can turn on rounding.
    assert_good(estimator, y, 1e-5, h, -54, lambda error: np.median(list(map(db, error))))
    assert type(estimator._planned[ANTENNAS][-1]) is kind


def test_a_long_batch_in_pieces_gives_the_same(monkeypatch):
    y, _ = received(grid := with_pilots(BASE[:2]), no := torch.tensor([0.01, 0.02, 0.03]))
    whole = ChannelEstimator(grid)(y, no)
    monkeypatch.setattr(_parts, "_MOST_VALUES", 1)
    assert all(map(torch.equal, ChannelEstimator(grid)(y, no), whole))


def test_pilots_that_are_set_later_are_used():
    estimator = ChannelEstimator(grid := with_pilots(BASE[:1]))
    estimator(received(grid, 0.01)[0], 0.01)
    grid.pilot_pattern.pilots = BASE[1][None, None]
    y, h = received(grid, 0.01)
    assert_good(estimator, y, 0.01, h, -30)


def pusch(additional_position):
    config = phy.nr.PUSCHConfig(num_layers=2, num_antenna_ports=2)
    config.dmrs.additional_position = additional_position
    return phy.nr.PUSCHTransmitter(config)


def test_it_serves_a_5g_receiver_with_cover_codes():
    sent, bits = (transmitter := pusch(1))(SLOTS)
    y, h = received(grid := transmitter.resource_grid, 0.01, sent=sent)
    assert_good(estimator := ChannelEstimator(grid), y, 0.01, h, -30)
    assert torch.equal(phy.nr.PUSCHReceiver(transmitter, channel_estimator=estimator)(y, 0.01), bits)


def test_one_pilot_symbol_warns_or_counts_the_channels_change():
    sent, _ = (transmitter := pusch(0))(SLOTS)
    y, h = received(grid := transmitter.resource_grid, 1e-3, sent=sent)
    with pytest.warns(UserWarning, match="show no Doppler shift"):
        assert db(ChannelEstimator(grid)(y, 1e-3)[1]) < -35
    fastest = 0.03 / (2 * np.pi * grid.ofdm_symbol_duration)
    assert_good(ChannelEstimator(grid, doppler_range_hz=(-fastest, fastest)), y, 1e-3, h, -15)


@pytest.mark.filterwarnings("ignore::pbce.EstimateWarning")
def test_a_model_from_noisy_slots_beats_the_default_and_can_be_saved(tmp_path):
    plain = ChannelEstimator(grid := kronecker(num_streams_per_tx=2))
    y, h = received(grid, 10.0, slots=150, spread=0.05)
    plain.fit(y[:130], 10.0, progress=False).save(tmp_path / "site.npz")
    learned = ChannelEstimator(grid, method=pbce.methods.Learned.load(tmp_path / "site.npz"))
    ours, default = (db((one(y[130:], 10.0)[0] - h[130:]).abs() ** 2) for one in (learned, plain))
    assert ours < min(default - 1, -12.5)
    with pytest.raises(ValueError, match="The model was learnt on"):
        ChannelEstimator(kronecker(fft_size=24), method=learned._method)


def test_a_flag_is_named():
    y, _ = received(grid := kronecker(), 0.01)
    with pytest.warns(pbce.EstimateWarning, match="flagged OUTSIDE_RANGE"):
        ChannelEstimator(grid, delay_range_s=(5e-6, 6e-6))(y, 0.01)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda y: ChannelEstimator(with_pilots([BASE[0], 1j * BASE[0]])), "linearly dependent"),
        (lambda y: ChannelEstimator(phy.ofdm.ResourceGrid(SYMBOLS, TONES, 30e3)), "has no pilots"),
        (lambda y: ChannelEstimator(kronecker())(y[..., 1:], 0.1), "with the guard carriers"),
        (lambda y: ChannelEstimator(kronecker())(y, torch.ones(ANTENNAS)), "no has shape (4,)"),
        (lambda y: ChannelEstimator(kronecker())(y, -1.0), "no holds -1"),
        (lambda y: ChannelEstimator(kronecker(), antennas=pbce.Antennas(5))(y, 0.1), "y has 4 antennas"),
        (lambda y: ChannelEstimator(kronecker(), method="sotf"), "soft"),
    ],
)
def test_bad_input_is_refused(attempt, message):
    y, _ = received(kronecker(), 0.1)
    with pytest.raises(ValueError, match=re.escape(message)):
        attempt(y)


def test_a_network_in_a_study_is_known_by_its_weights():
    class Network(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.layer = torch.nn.Linear(1, 1, bias=False, dtype=torch.complex128)
            torch.nn.init.ones_(self.layer.weight)

        @torch.no_grad()
        def forward(self, y, told):
            return self.layer(torch.from_numpy(y))

    mine, plain = simulate(
        {"methods": [one := Network(), "least-squares"], "trials": 9}, workers=1, progress=False
    )
    assert mine.nmse == plain.nmse
    other = Network()
    assert user_code.digest(one) == user_code.digest(other)
    torch.nn.init.zeros_(other.layer.weight)
    assert user_code.digest(one) != user_code.digest(other)


@pytest.mark.filterwarnings("ignore::pbce.EstimateWarning")
@pytest.mark.parametrize(
    ("name", "flags", "better", "worse"),
    [
        ("sionna_grid.py", "--models C --snr-db 10 --slots 2", r"pbce +(\S+)", r"LS, linear +(\S+)"),
        ("sionna_study.py", "--slots 20", r"10 dB +soft +NMSE +(\S+)", r"10 dB +least-squares +NMSE +(\S+)"),
    ],
)
def test_an_example_runs(name, flags, better, worse, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr(sys, "argv", [name, *flags.split()])
    monkeypatch.setattr(torch, "set_num_threads", lambda _: None)  # It would hold for the later tests.
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    printed = capsys.readouterr().out
    assert float(re.findall(better, printed)[-1]) < float(re.findall(worse, printed)[-1]) - 6
