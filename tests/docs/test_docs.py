"""The examples run, and the code in the README and the manual runs and prints what is shown."""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import pbce
import pbce.studies
from pbce.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(
    r"^(?P<skip><!-- not run: [^\n]+ -->\n+)?```python\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<shown>.*?)^```$)?",
    re.MULTILINE | re.DOTALL,
)
# What each script must print, from the truth that it simulates, and the picture that it must write.
EXAMPLES = {
    "against_the_bound.py": (r"SNR +10\S* dB +crb +NMSE -20\.0 dB", None),  # 3 · 0.1 · (1 + 1/16) / 32
    "delay_angle.py": (r"\A +60 ns +1[12]\.\d°\n(.* ns .*\n){4}NMSE", "overview.png"),
    "direction_finding.py": (r"(.*\[(13\.9|14\.1?) +(21\.9|22\.1?) ?\]\n){3}", "directions.png"),
    "recipe_captures.py": (r"six recipes", None),  # which the test of the recipes checks
    "tracking.py": (r"from -(49|50)° to 4[56]°", "tracks.png"),
}
NEED_SIONNA = {"sionna_grid.py", "sionna_study.py"}  # and are run by its tests


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    return [block for block in BLOCK.finditer(text(page)) if not block["skip"]]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page) and page.name != "recipes.md"], ids=lambda page: page.name
)
def test_code_runs_and_prints_what_is_shown(page, capsys):
    namespace = {}
    for block in blocks(page):
        above = "\n" * block.string.count("\n", 0, block.start("code"))  # A traceback gives the page's line.
        exec(compile(above + block["code"], str(page), "exec"), namespace)
        printed = capsys.readouterr().out
        assert block["shown"] in (None, printed)


def test_each_recipe_finds_what_was_simulated(capsys):
    runpy.run_path(str(ROOT / "examples/recipe_captures.py"))
    page, namespace = ROOT / "docs/recipes.md", {}
    for block in re.findall(r"```sh\n(.*?)```", text(page), re.DOTALL):
        for command in block.replace("\\\n", "").splitlines():
            assert main(command.split()[1:]) == 0
    printed = capsys.readouterr()
    assert (printed.err, "Finding" in printed.out) == ("", False)
    for block in blocks(page):
        exec(block["code"], namespace)
        assert capsys.readouterr().out == block["shown"]

    circle, radar, wifi, cable, beams = (
        pbce.load_result(f"{name}.npz") for name in ("circle", "unstaggered", "wifi", "cable", "beams")
    )
    assert circle.azimuth_deg == pytest.approx([130], abs=0.5)
    assert radar.range_m[:2] == pytest.approx([3, 7], abs=0.03)
    assert radar.velocity_m_s[:2] == pytest.approx([1.5, -5], abs=0.03)
    assert abs(radar.angle_deg[1] + 35) > 3  # the bias that the page warns of
    assert wifi.delay_s[:, 1] - wifi.delay_s[:, 0] == pytest.approx([150e-9] * 60, abs=2e-9)
    assert cable.delay_s == pytest.approx([920e-9, 955e-9], abs=1e-11)
    assert beams.angle_deg == pytest.approx([-20, 35], abs=0.2)
    pictures = re.findall(r"figures/recipe-(\w+\.png)", text(page))
    assert len(pictures) == 6
    assert all(Path(name).exists() and (ROOT / f"docs/figures/recipe-{name}").exists() for name in pictures)


def test_a_newcomers_estimator_is_plotted_by_one_command():
    page = text(ROOT / "docs/own-studies.md")
    for name, content in re.findall(r"<!-- file: (\S+) -->\n```\w+\n(.*?)```", page, re.DOTALL):
        Path(name).write_text(content)
    (command,) = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    assert main(command.split()[1:]) == 0
    rows = {row.method: row for row in pbce.studies.load("out") if row.point["snr_db"] == 0}
    # Here its grid is fine enough, so it is efficient, like ours.
    assert rows["matching pursuit"].rmse == pytest.approx(rows["crb"].rmse, rel=0.3)
    assert abs(rows["matching pursuit"].difference_db) < 0.5
    assert Path("out/results.png").read_bytes().startswith(b"\x89PNG")


def test_the_readme_shows_its_output():
    assert blocks(ROOT / "README.md")[0]["shown"]


@pytest.mark.parametrize("name", sorted({path.name for path in ROOT.glob("examples/*.py")} - NEED_SIONNA))
def test_example_finds_what_it_simulates(name, capsys):
    pattern, picture = EXAMPLES[name]
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    assert re.search(pattern, capsys.readouterr().out)
    assert picture is None or Path(picture).read_bytes().startswith(b"\x89PNG")


def test_the_readme_links_to_every_page_and_to_nothing_missing():
    linked = {ROOT / link for link in re.findall(r"\]\((docs/[^)#]+)", text(ROOT / "README.md"))}
    assert linked >= set(PAGES[1:])
    assert [path for path in linked if not path.exists()] == []


def test_the_reference_has_every_public_name():
    listed = set(re.findall(r"^::: pbce\.(\w+)", text(ROOT / "docs/reference.md"), re.MULTILINE))
    assert set(pbce.__all__) - listed == {"__version__"}
