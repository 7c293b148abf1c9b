"""Every command explains itself, and loads no maths to do so."""

import json
import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from agent.cli.frame import modules_of

ASK_EACH = """
import contextlib, importlib, io, json, sys
main, answers = importlib.import_module(sys.argv[1]).main, {}
for command in sys.argv[2:]:
    sys.argv[1:] = [*command.split(), "--help"]
    with contextlib.redirect_stdout(io.StringIO()) as text:
        try:
            main()
        except SystemExit as end:
            answers[command] = end.code, text.getvalue(), sorted({name.partition(".")[0] for name in sys.modules})
print(json.dumps(answers))
"""
HEAVY = {"numpy", "scipy", "shapely", "pyproj", "matplotlib", "pymavlink", "aiohttp", "zenoh"}


@pytest.mark.parametrize("program", ["agent.cli", "sitl.cli"])
def test_help_is_there_and_light(program):
    modules = modules_of(import_module(f"{program}.commands"))
    commands = [module.replace("_", "-") for module in modules]
    done = subprocess.run(
        [sys.executable, "-c", ASK_EACH, program, "", *commands],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"COLUMNS": "300"},
        capture_output=True,
        check=True,
    )
    answers = json.loads(done.stdout)
    assert "run" in commands and all(command in answers[""][1] for command in commands)
    for module, command in zip(modules, commands, strict=True):
        status, text, loaded = answers[command]
        summary = import_module(f"{program}.commands.{module}").command.__doc__
        assert status == 0 and summary and " ".join(summary.split()[:3]) in text, command
        assert not HEAVY & set(loaded), command
