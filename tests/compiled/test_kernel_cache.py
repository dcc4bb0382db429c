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
    return cache, [finish(process) for process in [start(cache) for _ in range(6)]]


def test_six_processes_on_a_cold_cache_compile_each_kernel_once(cold_start):
    cache, runs = cold_start
    assert len({rate for rate, _ in runs}) == 1
    assert sum(compiled for _, compiled in runs) == len(list(cache.rglob("*.nbc"))) > 0


@pytest.mark.slow
def test_another_processor_compiles_its_own_kernels_and_agrees(cold_start):
    cache, runs = cold_start
    rate, compiled = finish(start(cache, NUMBA_CPU_NAME="generic"))
    assert compiled > 0
    assert rate == pytest.approx(runs[0][0], abs=1e-9)
    assert finish(start(cache)) == (runs[0][0], 0)


@pytest.mark.slow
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


def test_damaged_and_unwritable_files_are_compiled_anew_or_done_without(cold_start, tmp_path):
    cache = shutil.copytree(cold_start[0], tmp_path / "cache")

    def files(pattern):
        found = list(cache.rglob(pattern))
        assert found
        return found

    for file in files("*_transmit*.nbi") + files("*_observe*.nbc"):
        file.write_bytes(b"")
    for file in files("*_autoregress*.nbc") + files("*_at_known_phase*.nbi"):
        file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert finish(start(cache)) == (cold_start[1][0][0], 4)
    # A folder in a file's place cannot be written even by root.
    for file in files("*_transmit*.nb?") + files("_transmit.lock") + files("_observe.done"):
        file.unlink()
        file.mkdir()
    assert finish(start(cache)) == (cold_start[1][0][0], 0)
