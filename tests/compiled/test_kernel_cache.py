"""Compiling once, under the conditions of a cluster."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

pytestmark = pytest.mark.xdist_group("cache")

RATE = "rate --link ld2 --modulation 16qam --snr 10 --linewidth 2MHz --symbols 5000 --json"
COMPILED = "[cache] data saved"


def start(cache, **env):
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache), "NUMBA_DEBUG_CACHE": "1"} | env
    command = [sys.executable, "-m", "phaserate", *RATE.split()]
    return subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True)


def finish(process):
    """The rate, and how many kernels the process compiled."""
    output = process.communicate(timeout=600)[0]
    assert process.returncode == 0
    return json.loads(output.splitlines()[-1])["rate"], output.count(COMPILED)


@pytest.fixture(scope="module")
def cold_start(tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache")
    return cache, [finish(process) for process in [start(cache) for _ in range(16)]]


def test_sixteen_processes_on_a_cold_cache_compile_each_kernel_once(cold_start):
    cache, runs = cold_start
    assert len({rate for rate, _ in runs}) == 1
    assert sum(compiled for _, compiled in runs) == len(list(cache.rglob("*.nbc"))) > 0


def test_another_processor_compiles_its_own_kernels_and_agrees(cold_start):
    cache, runs = cold_start
    rate, compiled = finish(start(cache, NUMBA_CPU_NAME="generic"))
    assert compiled > 0
    assert rate == pytest.approx(runs[0][0], abs=1e-9)
    assert finish(start(cache)) == (runs[0][0], 0)


def test_a_read_only_install_and_home_fall_back_to_the_temporary_folder(cold_start, tmp_path):
    """A file where a folder should be stops root too, which permissions would not."""
    install, blocked = tmp_path / "install", tmp_path / "blocked"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "src/phaserate", install / "phaserate", ignore=ignored)
    for folder in {file.parent for file in install.rglob("*.py")}:
        (folder / "__pycache__").touch()
    blocked.touch()
    before = set(install.rglob("*"))
    env = {"PYTHONPATH": str(install), "XDG_CACHE_HOME": str(blocked), "TMPDIR": str(tmp_path)}
    assert finish(start(blocked, **env))[0] == cold_start[1][0][0]
    assert finish(start(blocked, **env))[1] == 0
    assert set(install.rglob("*")) == before
