"""A user's estimator in a study: what it is given, how it may fail, and how it is known in the store."""

import functools
import os
import re
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest

import pbce
from pbce.cli import main
from pbce.studies import load, simulate
from pbce.studies._trials import chunks, user_code

pytestmark = pytest.mark.usefixtures("in_empty_folder")

STUDY = 'trials = 20\nmethods = [{ call = "mine:estimate" }]\n[scenario]\nantennas = 4\n'


def run(methods, folder=None, workers=1, trials=20, **scenario):
    study = {"methods": methods, "scenario": {"antennas": 8} | scenario, "trials": trials}
    return simulate(study, folder, workers=workers, progress=False)


def identity(y, told):
    return y


def ours(y, told):
    options = vars(told).copy()
    return pbce.estimate(y, options.pop("axes"), **options).channel


@pytest.fixture
def computed(monkeypatch):
    labels, run_chunk = [], chunks.run_chunk
    monkeypatch.setattr(
        chunks, "run_chunk", lambda chunk: labels.extend(c.label for c in chunk.curves) or run_chunk(chunk)
    )
    return labels


@pytest.mark.parametrize(
    "scenario",
    [
        {"paths": 2, "noise_error": 0.5},
        {"beams": 5, "subcarriers": 8, "pilots": {"subcarriers": 2}, "snapshots": 2},
        {"paths": 7, "snr_db": -10},  # which is flagged, and must not warn
    ],
)
@pytest.mark.parametrize("told", [{}, {"told": []}])
def test_it_sees_the_draws_and_the_facts_that_ours_do(scenario, told):
    mine, soft = run([{"call": ours, **told}, {"name": "soft", **told}], **scenario)
    assert (mine.method, mine.nmse) == ("ours", soft.nmse)


def test_it_cannot_spoil_anything_for_another():
    def vandal(y, told):
        answer = np.zeros((len(y), 8, 4, 1))
        for array in y, told.mask, told.operator[0], told.noise_cov[0]:
            array[...] = 0
        told.axes.clear()
        return answer

    scenario = {"beams": np.eye(8)[:6], "subcarriers": 4, "pilots": {"subcarriers": [0, 1, 3]}, "trials": 300}
    others = [ours, "genie", "least-squares"]
    assert run([vandal, *others], **scenario)[1:] == run(others, **scenario)


def rare(y):
    return abs(y[:, 0, 0]) > 3.5


def raises(y, told):
    if rare(y).any():
        raise np.linalg.LinAlgError("Singular matrix")
    return y


def exits(y, told):
    return sys.exit(0) if rare(y).any() else y


@pytest.mark.parametrize(
    ("function", "what"),
    [
        (raises, r"failed \(LinAlgError: Singular matrix, at line \d+ of test_studies_functions.py\)"),
        (exits, r"failed \(SystemExit"),
        (lambda y, told: np.where(rare(y)[:, None, None], np.nan, y), "gave no finite error"),
        (lambda y, told: np.where(rare(y)[:, None, None], 1e100, y), "gave no finite error"),
        (lambda y, told: np.ma.masked_where(rare(y)[:, None, None] & (y == y), y), "gave no finite error"),
        (lambda y, told: y[~rare(y)], r"returned the shape \(0, 8, 1\), where .* is \(1, 8, 1\)"),
    ],
)
def test_a_failure_names_its_trial_and_saves_it(function, what):
    with pytest.raises(
        ValueError, match=rf"^mine {what}.* in trial \d+ of seed 0, at antennas = 8"
    ) as caught:
        run([{"call": function, "label": "mine"}], "out", trials=10**5)
    trial = int(re.search(r"in trial (\d+)", str(caught.value))[1])
    with np.load("out/failed-trial.npz") as saved:
        assert abs(saved["y"][0, 0]) > 3.5
    assert run([function], trials=trial)[0].trials == trial


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda y, told: None, "returned no array"),
        (lambda y, told: y[..., 0], "returned the shape (1, 8)"),
        (lambda y, told: (y, told.noise_var), "returned no array"),
        (lambda y, told: y[:1], "in trials 0 to 19 together, but in none alone"),
        (lambda y, told: {"channel": y, "angles_deg": 0}, "Did you mean 'angle_deg'?"),
    ],
)
def test_a_wrong_answer_is_named(function, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        run([function])


def test_nan_from_off_the_pilots_is_explained():
    with pytest.raises(ValueError, match=r"y is NaN where told\.mask is false"):
        run([identity], pilots={"antennas": 2})


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (lambda y: y, "must take two arguments"),
        (dict, "it is a class"),
        ({"call": 3}, 'must be "module:function"'),
        ({"call": "mine.estimate"}, 'must be "module:function"'),
        ({"call": identity, "verison": 2}, "Did you mean 'version'?"),
        ({"call": identity, "version": [2]}, "a number or text"),
        ({"call": identity, "told": ["prior"]}, "is not given"),
    ],
)
def test_a_bad_entry_is_refused(entry, message):
    with pytest.raises((TypeError, ValueError), match=re.escape(message)):
        run([entry])


def defined(source):
    """As in a notebook's cell, which has no file."""
    exec(f"import functools, numpy as np\n{source}", space := {"__name__": "__main__"})
    return space["f"]


@pytest.mark.parametrize(
    "source",
    [
        "def f(y, told): return y * X",
        "def f(y, told, k=X): return y * k",
        "def f(y, told, *, k=X): return y * k",
        "K = X\ndef f(y, told): return sum(y * K for _ in [0])",
        "K = {'a': [np.full(1, X)]}\ndef f(y, told): return y * K['a'][0]",
        "def g(n): return g(n - 1) if n else X\ndef f(y, told): return y * g(2)",
        "def make(k): return lambda y, told: y * k\nf = make(X)",
        "f = functools.partial(lambda y, told, k: y * k, k=X)",
        "def g(y, told, k): return y * k\nf = functools.update_wrapper(functools.partial(g, k=X), g)",
        "@functools.cache\ndef g(): return X\ndef f(y, told): return y * g()",
        "@np.errstate(all='ignore')\ndef f(y, told): return y * X",
        "class F:\n def __init__(s, k): s.k = k\n def __call__(s, y, told): return y * s.k\nf = F(X)",
        "class B:\n k = property(lambda s: X)\nclass F(B):\n def m(s, y, told): return y * s.k\nf = F().m",
        "class F:\n def __init__(s, g, k): functools.update_wrapper(s, g); s.k = k\n"
        " def __call__(s, y, told): return y * s.k\nf = F(lambda y, told: y, X)",
        "import scipy.sparse as s\nK = s.csr_array([[X]])\ndef f(y, told): return y * K[0, 0]",
    ],
)
def test_a_change_of_code_or_of_what_it_uses_never_mixes_with_stored_rows(source, computed):
    first, second, again = (defined(source.replace("X", k)) for k in ("0.5", "0.25", "0.5"))
    rows = run([first, "genie"], "out")
    computed.clear()
    assert run([second, "genie"], "out")[0].nmse != rows[0].nmse
    assert run([again, "genie"], "out") == rows
    assert len(computed) == 1


def test_comments_and_unused_names_do_not_count_and_a_version_does(computed):
    run([defined("def f(y, told): return y.T.T")], "out")
    edited = defined("T = 3\n\ndef f(y, told):\n    # Now with words.\n    return y.T.T")
    run([edited], "out")
    assert len(computed) == 1
    run([{"call": edited, "version": 2}], "out")
    assert len(computed) == 2


def test_what_a_function_changes_itself_is_no_edit(computed):
    function = defined("cache = {}\ndef f(y, told): return y * cache.setdefault(y.shape, 0.5)")
    assert run([function], "out") == run([function], "out")
    assert len(computed) == 1


def test_the_key_is_the_same_in_every_process():
    Path("mine.py").write_text(
        "import dataclasses, logging, re, threading, numpy as np\n"
        "@dataclasses.dataclass\nclass C:\n    k: int = 1\n"
        "things = {'a', 'b', 'c'}, C(), logging.getLogger('x'), re.compile('x')\n"
        "things += threading.Lock(), np.sum, object()\n"
        "def f(y, told): return y if 'a' in {'a', 'b', 'c', 'd'} else things"
    )
    code = "import mine; from pbce.studies._trials.user_code import digest; print(digest(mine.f))"
    keys = {
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(keys) == 1


def test_a_notebooks_functions_run_in_workers_and_their_warnings_come_back():
    function = defined(
        "import warnings\nclass Odd(UserWarning):\n def __init__(s, a, b): super().__init__(a)\n"
        "@functools.cache\ndef g(): return 0.5\n"
        "def f(y, told): print('noise'); warnings.warn(Odd('careful', 2)); return g() * y"
    )
    with pytest.warns(UserWarning, match="careful"):
        rows = run([function, functools.partial(identity)], workers=2, trials=600)
    with warnings.catch_warnings(action="ignore"):
        assert run([function, identity], trials=600) == rows


def test_what_cannot_be_pickled_needs_one_worker():
    lock = threading.Lock()

    def locked(y, told):
        with lock:
            return y

    assert run([locked])[0].nmse == run(["least-squares"])[0].nmse
    with pytest.raises(ValueError, match=r"locked cannot be sent to the workers .*lock.*one worker"):
        run([locked], workers=2)


def test_an_open_file_that_it_writes_to_is_left_as_it_is():
    with Path("log").open("w") as log:
        run([lambda y, told: log.write("called") and y])
    assert Path("log").read_text() == "called"


def command(*flags):
    Path("study.toml").write_text(STUDY)
    return main(["simulate", "study.toml", "-o", "out", "--quiet", "--workers=1", *flags])


def test_a_study_file_alone_runs_no_code(capsys):
    Path("mine.py").write_text("open('ran', 'w').close()\ndef estimate(y, told): return y")
    Path("other.py").write_text("")
    assert command() == command("--import", "other") == 2
    assert "add --import mine" in capsys.readouterr().err
    assert not Path("ran").exists()
    assert command("--import", "mine") == 0
    assert Path("ran").exists()


@pytest.mark.parametrize("use", ["import helper\nk = lambda: helper.k()", "from helper import k"])
def test_an_edit_of_another_module_of_the_users_is_seen(use):
    Path("code").mkdir()
    Path("code/mine.py").write_text(f"{use}\ndef estimate(y, told): return k() * y")
    Path("code/other-1.dist-info").mkdir()
    Path("code/other-1.dist-info/RECORD").write_text("other/helper.py,,\n")
    before, found = list(sys.path), []
    for k in 1, 2, 1:
        Path("code/helper.py").write_text(f"def k(): return {k}")
        assert command("--import", "code/mine.py") == 0
        found.append(load("out")[0].nmse)
    assert found[0] == found[2] != found[1]
    assert (sys.path, "helper" in sys.modules) == (before, False)


def test_workers_run_the_code_that_was_imported_though_its_files_are_gone():
    Path("helper.py").write_text("import numpy as np\nclass K:\n    value = np.float64(0.5)")
    Path("mine.py").write_text(
        "import os, helper\nos.remove('helper.py'), os.remove('mine.py')\n"
        "def estimate(y, told): return helper.K.value * y"
    )
    assert command("--import", "mine", "--workers=2") == 0
    assert load("out")[0].nmse == run([lambda y, told: y / 2], antennas=4)[0].nmse


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "it is neither in"),
        ("def estimate(y, told) return y", "SyntaxError"),
        ("\nimport absent_package", "No module named 'absent_package', at line 2 of mine.py"),
        ("raise SystemExit", "SystemExit"),
        (
            "def estimator(y, told): return y",
            "mine.py: unknown function 'estimate'. Did you mean 'estimator'?",
        ),
    ],
)
def test_a_module_that_does_not_serve_is_explained(source, message, capsys):
    if source is not None:
        Path("mine.py").write_text(source)
    assert command("--import", "mine") == 2
    assert message in capsys.readouterr().err


def test_installed_packages_are_not_taken_for_the_users_own():
    assert not any(map(user_code.is_own_source, (np, np.linalg, os, functools, pbce, pytest)))
    assert user_code.is_own_source(sys.modules[__name__])
