"""Time the parts of pbce: overhead, planning, precisions, FFTs, the gridded estimator, and scaling.

    python bench/details.py [--plot scaling.png]

All on one thread. A ratio is the median over rounds in which both sides take a turn.
"""

import argparse
import functools

import numpy as np
import scipy.fft
from slots import MIDDLE, axes_and_pilots, slots
from speed import HEADLINE, NOISE_VAR, estimate, rounds, simulate
from threadpoolctl import threadpool_limits

import pbce
from pbce import _native

ROUNDS = 15


def ratio(slow, fast):
    times = rounds([slow, fast], ROUNDS)
    return np.median(times[:, 0] / times[:, 1]), *(1e6 * np.median(times, axis=0))


def one_by_one(call, batch):
    for item in batch:
        call(item)


def overhead():
    """What a single call spends in Python: its time less that of the bare call into the extension module."""
    y, layout = simulate(200, 64, 1, 1), _native.core.Layout((), 1, False, ())
    for name, options, noise_var in [
        ('"pbce", told paths and noise', {"method": "pbce", "paths": 1}, NOISE_VAR),
        ('"soft", told nothing', {}, None),
    ]:
        estimator = pbce.Estimator(pbce.Antennas(64), **options)
        (plan,) = estimator._plans.values()
        bare = plan(1).native.run
        planned = functools.partial(estimator, noise_var=noise_var, threads=1)
        unplanned = functools.partial(pbce.estimate, **options, noise_var=noise_var, threads=1)
        calls = lambda y, run=bare, noise=noise_var: run(y, layout, noise, 1), planned, unplanned
        runs = [planned, *(functools.partial(one_by_one, call) for call in calls)]
        batch, core, *whole = 1e6 * rounds([(run, y) for run in runs], 5 * ROUNDS).T
        by_estimator, by_estimate = np.median(whole - core, axis=1)
        print(
            f"{name}, N=64 L=1 T=1: an item of a batch takes {np.median(batch):.0f} us. A single call adds "
            f"{np.median(core - batch):.0f} us in the bindings, and in Python {by_estimator:.0f} us with an "
            f"Estimator or {by_estimate:.0f} us with estimate."
        )


def planning():
    """A slot from its pilots, which is too large for the cache of plans behind `pbce.estimate`."""
    y, (axes, mask) = list(slots(None, MIDDLE, 4)), axes_and_pilots(MIDDLE)
    unplanned = functools.partial(pbce.estimate, axes=axes, mask=mask, threads=1)
    planned = functools.partial(pbce.Estimator(axes, mask=mask), threads=1)
    gain, slow, fast = ratio(*((functools.partial(one_by_one, call), y) for call in (unplanned, planned)))
    print(
        f"A slot of {MIDDLE} from pilots: an Estimator is {gain:.2f} times as fast as estimate "
        f"({fast / 1e3:.1f} ms against {slow / 1e3:.1f})."
    )


def precision():
    for name, function, snapshots in [
        ("sample_covariance", functools.partial(pbce.sample_covariance, threads=1), 64),
        ("bartlett", functools.partial(pbce.bartlett, points=4096, threads=1), 16),
    ]:
        y = simulate(400, 64, 3, snapshots)
        gain, double, single = ratio((function, y), (function, y.astype(np.complex64)))
        print(
            f"{name}: complex64 is {gain:.2f} times as fast as complex128 ({single:.1f} us against "
            f"{double:.1f})."
        )


def pocketfft():
    """The jobs of the microbenchmarks fft_of_snapshots and fft_padded, in batches that hide Python's part."""
    short, padded = np.zeros((16, 16, 64), complex), np.zeros((8, 64), complex)
    runs = [
        (functools.partial(scipy.fft.fft, overwrite_x=True), short),
        (functools.partial(scipy.fft.fft, n=4096), padded),
    ]
    times = 1e6 * rounds(runs, 100 * ROUNDS).min(axis=0)
    print(f"pocketfft: 16 FFTs of 64 take {times[0]:.1f} us, and 64 terms on 4,096 points {times[1]:.1f} us.")


def gridded():
    n, prior = 64, pbce.priors.four_regions()
    a = pbce.steering(np.pi * np.sin(np.radians(prior.draw(0, 16 * n, 1, n)[0][:, 0])), n)
    wiener_gain = n / (n + NOISE_VAR)

    def theirs(y):
        """The whole batch in two matrix products."""
        matched = (y.swapaxes(1, 2).reshape(-1, n) @ a.conj()).reshape(len(y), -1, a.shape[1])
        log_weights = wiener_gain / NOISE_VAR * (matched.real**2 + matched.imag**2).sum(1, keepdims=True)
        weights = np.exp(np.maximum(log_weights - log_weights.max(-1, keepdims=True), -600))
        matched *= wiener_gain * weights / weights.sum(-1, keepdims=True)
        return (matched.reshape(-1, a.shape[1]) @ a.T).reshape(len(y), -1, n).swapaxes(1, 2)

    def ours(y):
        return pbce.estimate(
            y, method="gridded", paths=1, noise_var=NOISE_VAR, prior=prior, threads=1
        ).channel

    for snapshots in (1, 16, 64):
        y = simulate(1024 // snapshots + 32, n, 1, snapshots)
        np.testing.assert_allclose(ours(y), theirs(y), atol=1e-8)
        gain, numpy, mine = ratio((theirs, y), (ours, y))
        print(
            f"gridded, N=64 T={snapshots}: {gain:.1f} times as fast as NumPy ({mine:.0f} us against "
            f"{numpy:.0f})."
        )


def plot_scaling(path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    antennas, paths, snapshots = HEADLINE
    sweeps = {
        f"antennas N, at T = {snapshots}": {n: (n, paths, snapshots) for n in (8, 16, 32, 64, 128, 256, 640)},
        f"snapshots T, at N = {antennas}": {t: (antennas, paths, t) for t in (1, 4, 8, 16, 32, 64, 160, 640)},
    }
    methods = {
        "soft, told nothing": (functools.partial(pbce.estimate, threads=1), "o-"),
        "pbce, told paths and noise": (functools.partial(estimate, paths=paths), "s--"),
    }
    for ax, (label, sizes) in zip(figure.subplots(1, 2, sharey=True), sweeps.items(), strict=True):
        batches = [simulate(40, *size) for size in sizes.values()]
        for name, (function, style) in methods.items():
            ax.loglog(
                list(sizes), 1e6 * rounds([(function, y) for y in batches]).min(axis=0), style, label=name
            )
        ax.set(xlabel=label, ylabel="time an item (µs)")
        ax.set_xticks(list(sizes), map(str, sizes))
        ax.tick_params(axis="x", which="minor", bottom=False)
        ax.grid(alpha=0.3)
        ax.label_outer()
    figure.axes[0].legend(frameon=False)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--plot", metavar="IMAGE", help="also draw the time over N and over T")
    args = parser.parse_args()
    print(f"pbce {pbce.__version__} on {_native.instruction_set}")
    with threadpool_limits(1, user_api="blas"):
        overhead()
        planning()
        precision()
        pocketfft()
        gridded()
        if args.plot:
            plot_scaling(args.plot)


if __name__ == "__main__":
    main()
