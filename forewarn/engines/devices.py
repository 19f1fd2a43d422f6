"""Chooses between the CPU and a CUDA device, and never hides a broken GPU set-up."""

import ctypes
import sys
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from forewarn.errors import InputError, did_you_mean

DeviceName: TypeAlias = Literal["auto", "cpu", "cuda"]
CHOICES = get_args(DeviceName)
_DRIVER = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"
# CUDA_ERROR_STUB_LIBRARY and CUDA_ERROR_NO_DEVICE: a toolkit or a driver, but no card to use.
_NO_CARD = (34, 100)


@dataclass(frozen=True)
class Device:
    kind: Literal["cpu", "cuda"]
    name: str
    reason: str

    def __str__(self) -> str:
        return f"Using {self.name}: {self.reason}."


def choose_device(choice: str) -> Device:
    """The device for `auto`, `cpu` or `cuda`. A GPU that cannot be used is an error."""
    if choice not in CHOICES:
        hint = did_you_mean(choice, CHOICES)
        raise InputError(f"device={choice} is not one of {', '.join(CHOICES)}.{hint}")
    if choice == "cpu":
        return Device("cpu", "the CPU", "device=cpu was asked for")
    gpus = find_gpus()
    if not gpus:
        if choice == "cuda":
            raise InputError("device=cuda, but no NVIDIA GPU was found. Use device=cpu or auto.")
        return Device("cpu", "the CPU", "no NVIDIA GPU was found")
    name = _name_by_cupy(gpus[0])
    reason = "device=cuda was asked for" if choice == "cuda" else "a usable GPU was found"
    return Device("cuda", name, reason)


def find_gpus() -> tuple[str, ...]:
    """The NVIDIA cards that this process may use, by the driver alone: no CuPy, no torch."""
    try:
        driver = ctypes.CDLL(_DRIVER)
    except OSError:
        return ()
    status = driver.cuInit(0)
    if status in _NO_CARD:
        return ()
    _check(status)
    count = ctypes.c_int()
    _check(driver.cuDeviceGetCount(ctypes.pointer(count)))
    names = []
    for ordinal in range(count.value):
        handle, name = ctypes.c_int(), ctypes.create_string_buffer(256)
        _check(driver.cuDeviceGet(ctypes.pointer(handle), ordinal))
        _check(driver.cuDeviceGetName(name, len(name), handle))
        names.append(name.value.decode())
    return tuple(names)


def _check(status: int) -> None:
    if status != 0:
        raise InputError(
            f"The NVIDIA driver is installed but fails with CUDA error {status}. "
            "Check it with nvidia-smi, or use device=cpu."
        )


def _name_by_cupy(found: str) -> str:
    """The card that CuPy will run on, once CuPy has shown that it can."""
    try:
        import cupy

        cupy.zeros(1)
        return cupy.cuda.runtime.getDeviceProperties(cupy.cuda.Device().id)["name"].decode()
    except Exception as error:  # a broken install raises nearly anything
        cause = " ".join(str(error).split())
        raise InputError(
            f"{found} is present, but CuPy cannot use it ({type(error).__name__}: {cause}). "
            "Install forewarn's `cuda` extra, or use device=cpu."
        ) from error
