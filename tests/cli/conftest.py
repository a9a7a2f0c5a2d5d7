import pytest

from pbce.cli import main


@pytest.fixture
def output(capsys):
    """Run a command that must succeed without a warning, and return what it printed."""

    def run(*arguments):
        status = main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert (status, printed.err) == (0, "")
        return printed.out

    return run


@pytest.fixture
def error(capsys):
    """Run a command that must fail with one line and status 2, and return the line."""

    def run(*arguments):
        status = main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert (status, printed.out, printed.err.count("\n")) == (2, "", 1)
        return printed.err

    return run
