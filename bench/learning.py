"""Print the tables of docs/learning.md: what learning gains over the default method, and what it costs.

    python bench/learning.py --data FOLDER

No method is told the noise level. Times are on one thread, and the least of three runs.
"""

import time
import warnings

import learning_cases as cases
import numpy as np
from arguments import data_and_seed
from channels import normal
from tables import print_header, print_row
from threadpoolctl import threadpool_limits

import pbce
from pbce.methods import Learned

FOLDERS = ("rays_factory60", "rays_office60", "wifi_csiread", "wifi_nexmon80")
FEW = 32  # captures in a call: too few for a model to test itself


def noisy(rng, site, snr_db):
    return site.channel + 10 ** (-snr_db / 20) * normal(rng, *site.channel.shape)


def error_db(channel, site):
    return 10 * np.log10(np.mean(abs(channel - site.channel) ** 2))


def header(*columns):
    print()
    print_header(*columns)


def row(*cells):
    print_row(*(cell if isinstance(cell, str) else f"{cell:z.1f}" for cell in cells))


def gains(rng, sites):
    header("captures", "number", "SNR (dB)", "default", "learned", "error_var over the error")
    for site, snrs_db in sites:
        for snr_db in snrs_db:
            y = noisy(rng, site, snr_db)
            soft, learned = (
                pbce.estimate(y, site.axes, mask=site.mask, method=m) for m in ("soft", "learned")
            )
            error = error_db(learned.channel, site)
            honesty = f"{10 * np.log10(learned.error_var.mean()) - error:+z.1f}"
            row(site.name, f"{len(y):,}", f"{snr_db:g}", error_db(soft.channel, site), error, honesty)


def elsewhere(rng, home, sites):
    model = Learned.fit(noisy(rng, home, 10), progress=False)
    header(f"learnt from {home.name}, at 10 dB", "SNR (dB)", "default", "in one call", f"in calls of {FEW}")
    for site in sites:
        for snr_db in 0, 20:
            y = noisy(rng, site, snr_db)
            in_parts = np.concatenate(
                [pbce.estimate(part, method=model).channel for part in np.split(y, len(y) // FEW)]
            )
            found = pbce.estimate(y).channel, pbce.estimate(y, method=model).channel, in_parts
            row(site.name, f"{snr_db:g}", *(error_db(channel, site) for channel in found))


def seconds(y, site, method):
    def once():
        start = time.perf_counter()
        pbce.estimate(y, site.axes, mask=site.mask, method=method, threads=1)
        return time.perf_counter() - start

    return min(once() for _ in range(3))


def times(rng, sites):
    header(
        "captures",
        "number",
        "SNR (dB)",
        "learning and estimating (s)",
        "ten times as many",
        "a fitted model",
        f"in calls of {FEW}",
    )
    for site, snr_db in sites:
        y = noisy(rng, site, snr_db)
        more = noisy(rng, site._replace(channel=np.concatenate([site.channel] * 10)), snr_db)
        model = Learned.fit(y, site.axes, site.mask, progress=False)
        whole, few = seconds(y, site, "learned"), np.split(y[: 8 * FEW], 8)
        ratios = (
            seconds(more, site, "learned") / whole,
            seconds(y, site, model) / seconds(y, site, "soft"),
            sum(seconds(part, site, model) for part in few)
            / sum(seconds(part, site, "soft") for part in few),
        )
        row(site.name, f"{len(y):,}", f"{snr_db:g}", whole, *(f"{ratio:.1f}×" for ratio in ratios))


def main():
    data, seed = data_and_seed(__doc__, FOLDERS)
    rng = np.random.default_rng(seed)
    warnings.simplefilter("ignore", pbce.EstimateWarning)
    home, slots = cases.one_path(rng, 32), cases.fading_slots(rng, 1000)
    sites, others = [(slots, (10,)), (cases.unrelated(rng), (-10, 10))], [cases.unrelated(rng, 512)]
    if data is not None:
        users = [cases.traced(rng, data, site, "user") for site in ("factory", "office")]
        few = [(users[0]._replace(channel=users[0].channel[:count]), (10,)) for count in (200, 20)]
        sites = [(cases.wide_wifi(data), (0, 10, 20)), *((user, (-10, 10)) for user in users), *few, *sites]
        home = cases.traced(rng, data, "factory")
        others = [cases.traced(rng, data, site, captures=512) for site in ("factory", "office")] + others
    gains(rng, sites)
    elsewhere(rng, home, others)
    with threadpool_limits(1):
        times(rng, [(home, -10), (home, 10), (cases.unrelated(rng), 10), (slots, 10)])


if __name__ == "__main__":
    main()
