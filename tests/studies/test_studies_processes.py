"""Studies in real processes that are killed, stopped and starved, also on a Dask cluster on loopback."""

import contextlib
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import pbce
from pbce.cli import main
from pbce.studies import load, simulate
from pbce.studies._executors import cluster, local
from pbce.studies._trials import chunks

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

STUDY = 'methods = ["pbce", "genie"]\nbounds = ["crb"]\n[scenario]\nantennas = 8\nsnapshots = 2\n'
ENDLESS = 10**12
# One chunk of this takes minutes.
SLOW = 'methods = ["soft"]\n[scenario]\nantennas = 512\npaths = 200\nsnr_db = 40\n'


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def start(study, out):
    with contextlib.ExitStack() as stack:

        def command(workers, trials=ENDLESS, first="", more=()):
            # A shell makes its background jobs ignore SIGINT.
            code = "import signal, runpy; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
            code += f"{first}\nrunpy.run_module('pbce')"
            flags = ["-o", out, "--quiet", f"--workers={workers}", f"--trials={trials}"]
            arguments = [sys.executable, "-c", code, "simulate", study, *flags, *more]
            child = stack.enter_context(subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True))
            stack.callback(child.kill)
            return child

        yield command


def until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def stored(out):
    try:
        return min((row.trials for row in load(out)), default=0)
    except OSError:
        return 0


def grows(out):
    before = stored(out)
    return until(lambda: (now := stored(out)) > before and now)


def busy_workers(child, count):
    """They are past their start once they have a second thread."""
    parent = psutil.Process(child.pid)
    until(lambda: sum(worker.num_threads() > 1 for worker in parent.children()) == count)
    return parent.children()


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_same_table(study, out, trials, **options):
    simulate(study, out, trials=trials, progress=False, **options)
    simulate(study, fresh := out.with_name("fresh"), trials=trials, workers=1, progress=False)
    assert (out / "results.csv").read_bytes() == (fresh / "results.csv").read_bytes()


def test_kills_lose_no_stored_chunk_and_change_no_byte(study, out, start, capsys):
    child = start(2)
    grows(out)
    assert main(["simulate", str(study), "-o", str(out)]) == 2
    assert "another run is using" in capsys.readouterr().err
    assert main(["report", str(out)]) == 0
    assert "0 of 3 rows are finished" in capsys.readouterr().out
    assert (out / "results.png").read_bytes().startswith(b"\x89PNG")

    for worker in (killed := busy_workers(child, 2)):
        worker.kill()
    until(lambda: not any(worker.is_running() for worker in killed))
    busy_workers(child, 2)
    seen = grows(out)
    child.kill()
    child.wait()
    assert stored(out) >= seen
    assert_same_table(study, out, stored(out) + 1000, workers=3)


def test_a_kill_in_the_middle_of_a_write_is_rolled_back(study, out):
    rows = simulate(study, out, trials=512, workers=1, progress=False)
    # A cache of one page makes SQLite write to the file before the commit.
    code = (
        "import os, sqlite3, sys; db = sqlite3.connect(sys.argv[1]); db.execute('PRAGMA cache_size = 1')\n"
        "db.execute('UPDATE chunks SET record = zeroblob(100000)'); os.kill(os.getpid(), 9)"
    )
    before = (out / "store.sqlite").read_bytes()
    subprocess.run([sys.executable, "-c", code, out / "store.sqlite"], check=False)
    assert (out / "store.sqlite").read_bytes() != before
    assert load(out) == rows


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGKILL", None)])
def test_a_signal_ends_the_workers_in_the_middle_of_their_chunks(study, start, number):
    study.write_text(SLOW)
    workers = busy_workers(child := start(2), 2)
    child.send_signal(number)
    _, message = child.communicate(timeout=30)
    until(lambda: all(map(gone, workers)))
    if number != signal.SIGKILL:
        assert child.returncode == 128 + number
        (line,) = message.splitlines()
        assert "Run the same command to go on" in line


def test_a_single_worker_stops_and_keeps_its_chunks(out, start):
    child = start(1)
    seen = grows(out)
    child.terminate()
    assert "Run the same command to go on" in child.communicate(timeout=30)[1]
    assert child.returncode == 143
    assert stored(out) >= seen


def test_a_full_disk_loses_nothing_stored(study, out, start):
    simulate(study, out, trials=512, workers=1, progress=False)
    size = (out / "store.sqlite").stat().st_size + 8192
    child = start(1, first=f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))")
    (line,) = child.communicate(timeout=120)[1].splitlines()
    assert child.returncode == 2
    assert "disk or the quota is full" in line
    assert stored(out) >= 512
    assert_same_table(study, out, stored(out) + 1000, workers=1)


def test_a_plain_script_needs_no_main_guard(tmp_path, study):
    script = f"from pbce.studies import simulate\nprint(simulate({str(study)!r}, workers=2, progress=False))"
    (tmp_path / "script.py").write_text(script)
    ran = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, check=True)
    assert (ran.stdout, ran.stderr) == (f"{simulate(study, workers=1, progress=False)}\n", "")


def test_on_windows_a_worker_gets_a_process_group_by_a_flag(monkeypatch):
    """Windows ignores `process_group`. This sees only what Popen is asked for."""
    asked = {}
    monkeypatch.setattr(subprocess, "Popen", lambda _, **options: asked.update(options))
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        local.Processes(2)._start()
    assert (asked["creationflags"], "process_group" in asked) == (512, False)


def test_without_dask_the_install_command_is_given(study, out, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["simulate", str(study), "-o", str(out), "--scheduler", "unused"]) == 2
    assert 'pip install "pbce[dask]"' in capsys.readouterr().err
    with pytest.raises(ImportError, match=r"pbce\[dask\]"):
        simulate(study, scheduler="unused")


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as started,
        distributed.Client(started, set_as_default=False) as connected,
    ):
        yield connected


def test_dask_gives_the_same_bytes_though_a_worker_is_killed(study, out, client, monkeypatch):
    submit, in_flight = cluster.Cluster.submit, []

    def submit_and_kill(executor, task):
        submit(executor, task)
        in_flight.append(len(executor._in_flight))
        if len(in_flight) == 20:
            worker.kill()

    worker = psutil.Process(next(iter(client.cluster.workers.values())).pid)
    monkeypatch.setattr(cluster.Cluster, "submit", submit_and_kill)
    assert_same_table(study, out, 15_000, scheduler=client.scheduler.address)
    until(lambda: gone(worker))
    assert max(in_flight) == 6


def test_a_users_estimator_on_their_channels_gives_the_same_bytes_everywhere(
    study, out, start, client, monkeypatch
):
    monkeypatch.chdir(study.parent)
    np.save("h.npy", np.random.default_rng(0).normal(size=(700, 8, 2)))
    Path("helper.py").write_text("def gain(noise_var): return 1 / (1 + noise_var)")
    Path("mine.py").write_text("import helper\ndef shrink(y, told): return helper.gain(told.noise_var) * y")
    study.write_text(
        'methods = [{ call = "mine:shrink" }, "pbce"]\nreference = "pbce"\n'
        '[scenario]\nchannels = "h.npy"\ndims = ["batch", "antennas", "iq"]'
    )
    child = start(2, more=["--import", "mine"])
    grows(out)
    child.kill()
    child.wait()
    trials, tables = stored(out) + 1000, set()
    for folder, flag in [
        (out, "--workers=2"),
        (Path("one"), "--workers=1"),
        (Path("dask"), f"--scheduler={client.scheduler.address}"),
    ]:
        assert (
            main(
                [
                    "simulate",
                    str(study),
                    "--import=mine",
                    "--quiet",
                    f"--trials={trials}",
                    f"-o{folder}",
                    flag,
                ]
            )
            == 0
        )
        tables.add((folder / "results.csv").read_bytes())
    assert len(tables) == 1


def test_a_worker_of_another_version_is_refused(study, client):
    def pretend(version):
        import pbce

        real, pbce.__version__ = pbce.__version__, version
        return real

    client.wait_for_workers(2)
    assert simulate(study, scheduler=client, progress=False) == simulate(study, workers=1, progress=False)
    ((address, real),) = client.run(pretend, "0.0.1", workers=list(client.nthreads())[:1]).items()
    try:
        with pytest.raises(ValueError, match=r"but 0\.0\.1 on a Dask worker"):
            simulate(study, scheduler=client, progress=False)
        # As for one that joins in the middle of a run.
        with pytest.raises(ValueError, match=r"but 0\.0\.1 on a Dask worker"):
            client.submit(cluster.Cluster(client)._run, 0, b"", [], workers=[address]).result()
    finally:
        client.run(pretend, real, workers=[address])


@pytest.mark.parametrize(
    ("difference", "words"),
    [
        ("sys.modules['pbce'] = None", "missing"),
        ("chunks.NUMBERS += 1", f"{pbce.__version__} with other numbers"),
        ("sys.modules[chunks.__name__] = None", f"{pbce.__version__} with other modules"),
    ],
)
def test_a_worker_without_pbce_or_with_another_build_is_refused(difference, words):
    guard = pytest.importorskip("cloudpickle").dumps(cluster._guarded(pbce.__version__, chunks.NUMBERS))
    start = "import pickle, sys; from pbce.studies._trials import chunks"
    script = f"{start}; {difference}; pickle.load(sys.stdin.buffer)()"
    worker = subprocess.run([sys.executable, "-c", script], input=guard, capture_output=True, timeout=600)
    last = worker.stderr.decode().splitlines()[-1]
    assert last.startswith(f"ValueError: pbce is {pbce.__version__} here, but {words}")
