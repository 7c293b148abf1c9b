"""The daemon is two processes, and a library that both load is paid for twice."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        ("agent.daemon.service, agent.web.page", {"scipy.spatial", "scipy.ndimage", "scipy.optimize", "matplotlib"}),
        ("agent.daemon.planning.worker, agent.results.export", {"pymavlink", "aiohttp", "matplotlib"}),
    ],
)
def test_each_process_loads_only_what_it_uses(modules, unwanted):
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert unwanted & set(loaded) == set()
