import numpy as np
import pytest

from forewarn.engines import devices
from forewarn.engines.sampled import cuda
from forewarn.pipeline.cli import main
from forewarn.pipeline.commands import doctor
from tests.engines.sampled import stand_in


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(doctor, "_TRIALS", 50_000)
    monkeypatch.setattr(doctor, "find_gpus", lambda: devices.find_gpus())


def test_without_a_gpu(monkeypatch, capsys):
    monkeypatch.setattr(devices, "find_gpus", tuple)
    assert main(["doctor"]) == 0
    printed = capsys.readouterr().out
    for finding in (f"numpy {np.__version__}", "none found", "Using the CPU", "agrees with known"):
        assert finding in printed
    assert main(["doctor", "device=cuda"]) == 2


def test_a_sound_gpu_passes(monkeypatch, capsys):
    stand_in.plug_in(monkeypatch)
    assert main(["doctor"]) == 0
    assert "CUDA kernel  agrees with the CPU's" in capsys.readouterr().out


def test_a_kernel_that_computes_wrongly_is_caught(monkeypatch, capsys):
    stand_in.plug_in(monkeypatch)
    faulty = cuda.source().replace("latent * scale", "latent / scale")
    monkeypatch.setattr(cuda, "source", lambda: faulty)
    assert main(["doctor"]) == 2
    assert "The CUDA kernel disagrees with the CPU's" in capsys.readouterr().err
