import pytest

from forewarn.engines import devices
from tests.engines.sampled import stand_in


@pytest.fixture
def stand_in_gpu(monkeypatch):
    stand_in.plug_in(monkeypatch)


def _use(device, monkeypatch):
    if device == "stand-in":
        stand_in.plug_in(monkeypatch)
    elif device == "gpu" and not devices.find_gpus():
        pytest.skip("there is no CUDA device")
    return "cpu" if device == "cpu" else "cuda"


@pytest.fixture(params=["stand-in", "gpu"])
def any_gpu(request, monkeypatch):
    _use(request.param, monkeypatch)


@pytest.fixture(params=["cpu", "stand-in", "gpu"])
def device(request, monkeypatch):
    """The value of `device=` for each place that a kernel can run."""
    return _use(request.param, monkeypatch)
