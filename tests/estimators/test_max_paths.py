"""`Soft(max_paths=...)`, from Python, in a study and in the command."""

import json
import pickle

import numpy as np
import pytest
from common import draw

import pbce
from pbce.cli import main
from pbce.methods import Soft
from pbce.studies import simulate
from pbce.studies._plan.plan import resolve
from pbce.studies._plan.study import load

pytestmark = pytest.mark.filterwarnings("ignore::pbce.EstimateWarning")

STUDY = """
trials = 20
methods = [{ name = "soft", told = [] }, { name = "soft", max_paths = 1, told = [] }, "soft"]
[scenario]
antennas = 32
snapshots = 8
paths = 3
snr_db = 20
"""


@pytest.mark.parametrize(("limit", "found"), [(1, 1), (2, 2), (3, 3), (1000, 3), (None, 3)])
def test_the_search_stops_at_the_limit(rng, limit, found):
    assert pbce.estimate(draw(rng)[0], method=Soft(max_paths=limit)).paths == found


def test_a_given_number_of_paths_is_its_own_limit(rng):
    assert pbce.estimate(draw(rng)[0], method=Soft(max_paths=1), paths=3).paths == 3


@pytest.mark.parametrize(
    ("limit", "error"),
    [
        (0, ValueError),
        (2.5, ValueError),
        (np.inf, ValueError),
        (2**70, ValueError),
        ("3", TypeError),
        (True, TypeError),
    ],
)
def test_a_bad_limit_is_refused(limit, error):
    with pytest.raises(error, match=r"^max_paths"):
        Soft(max_paths=limit)


def test_the_limit_is_part_of_the_methods_value():
    method = pickle.loads(pickle.dumps(Soft(np.float32(4))))
    assert method == Soft(4) != Soft()
    assert repr(method) == "Soft(max_paths=4)"


def test_a_study_takes_it_and_records_it_only_where_it_is_set(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(STUDY)
    _, limited, plain = resolve(load(path)).curves
    assert (plain["label"], plain["options"]["method"]) == ("soft", {"kind": "Soft"})
    assert limited["options"]["method"] == {"kind": "Soft", "max_paths": 1}
    rows = simulate(path, workers=1, progress=False)
    assert rows[1].nmse > rows[0].nmse  # by little, as a diffuse part takes what the one path leaves


def test_the_command_takes_it_for_the_default_method_alone(rng, tmp_path, capsys):
    np.save(tmp_path / "y.npy", draw(rng)[0])
    command = ["estimate", str(tmp_path / "y.npy"), "--json", "--max-paths"]
    assert main([*command, "2"]) == 0
    assert json.loads(capsys.readouterr().out)["paths"] == 2
    for rest, words in [(["0"], "--max-paths is 0"), (["2", "--method", "pbce"], "only for --method soft")]:
        assert main([*command, *rest]) == 2
        assert words in capsys.readouterr().err
