import ctypes
import sys
from types import SimpleNamespace

import pytest

from forewarn.engines import devices
from forewarn.engines.devices import choose_device, find_gpus
from forewarn.errors import InputError
from tests.engines.sampled import stand_in


def install_driver(monkeypatch, status, cards=()):
    def write(pointer, value):
        pointer.contents.value = value
        return 0

    def get_name(buffer, _, handle):
        buffer.value = cards[handle.value].encode()
        return 0

    def load(_):
        if status is None:
            raise OSError("no such library")
        return SimpleNamespace(
            cuInit=lambda _: status,
            cuDeviceGetCount=lambda count: write(count, len(cards)),
            cuDeviceGet=write,
            cuDeviceGetName=get_name,
        )

    monkeypatch.setattr(devices, "ctypes", SimpleNamespace(**vars(ctypes) | {"CDLL": load}))


@pytest.mark.parametrize("status", [None, 34, 100], ids=["no driver", "stub", "no card"])
def test_without_a_gpu_auto_says_why_and_cuda_is_an_error(monkeypatch, status):
    install_driver(monkeypatch, status)
    assert str(choose_device("auto")) == "Using the CPU: no NVIDIA GPU was found."
    with pytest.raises(InputError, match="device=cuda, but no NVIDIA GPU was found"):
        choose_device("cuda")


def test_a_working_gpu_is_chosen_unless_the_cpu_is_asked_for(monkeypatch):
    install_driver(monkeypatch, 0, ["A100", "T4"])
    monkeypatch.setitem(sys.modules, "cupy", stand_in.cupy_module())
    assert find_gpus() == ("A100", "T4")
    assert [choose_device(choice).kind for choice in ("auto", "cuda", "cpu")] == [
        "cuda",
        "cuda",
        "cpu",
    ]


@pytest.mark.parametrize(
    "cupy", [None, SimpleNamespace(zeros=lambda _: 1 / 0)], ids=["absent", "broken"]
)
def test_a_gpu_that_cupy_cannot_use_is_no_silent_fall_to_the_cpu(monkeypatch, cupy):
    install_driver(monkeypatch, 0, ["A100"])
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    with pytest.raises(InputError, match=r"A100 is present, but CuPy cannot use it.*device=cpu"):
        choose_device("auto")
    assert choose_device("cpu").kind == "cpu"


def test_a_broken_driver_is_no_silent_fall_either(monkeypatch):
    install_driver(monkeypatch, 803)
    with pytest.raises(InputError, match="CUDA error 803"):
        choose_device("auto")


def test_an_unknown_device():
    with pytest.raises(
        InputError, match=r"device=CUDA is not one of auto, cpu, cuda\. Did you mean"
    ):
        choose_device("CUDA")
