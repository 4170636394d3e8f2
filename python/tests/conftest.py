import os
import shutil
import subprocess
import sys
from pathlib import Path

import calc_hw
import pytest

ROOT = Path(__file__).parents[2]
COMMAND = shutil.which("calc-hw", path=os.path.dirname(sys.executable))


@pytest.fixture(autouse=True)
def empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def lab():
    """A lab with the starter files, in the current directory."""
    subprocess.run([COMMAND, "init"], check=True, capture_output=True)
    return calc_hw.Lab()


@pytest.fixture
def simulator():
    """The port of a simulated XRF on loopback."""
    arguments = [COMMAND, "simulate", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        yield process.stdout.readline().strip()
        process.kill()
