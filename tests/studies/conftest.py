import pytest


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    """With a cache of its own, and without the plots, which are slow."""
    monkeypatch.setenv("PBCE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("pbce.studies._reporting.outputs.render", lambda *_: {})
    monkeypatch.chdir(tmp_path)
