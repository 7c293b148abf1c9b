import sys
from contextlib import ExitStack

import pytest

from agent.cli import main
from tests.service.bench import Bench


@pytest.fixture
def make_bench(tmp_path):
    with ExitStack() as stack:
        yield lambda **options: Bench(tmp_path, stack, **options)


@pytest.fixture
def leadline(monkeypatch, capsys):
    """Runs the command line in this process, and returns its status, its output and its errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["leadline", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, *capsys.readouterr()

    return run
