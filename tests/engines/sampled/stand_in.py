"""A stand-in for a CUDA device: CuPy's calls, with the kernel's own source built by g++.

It is as strict as a device is unforgiving: each argument must have the type that the kernel
declares, and arrays must have been copied over.
"""

import ctypes
import re
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from forewarn.engines import devices

C_TYPES = {"int": np.int32, "float": np.float32, "Word": np.uint32, "Wide": np.uint64}
NAME = "Stand-in GPU"


class DeviceArray:
    def __init__(self, values):
        self.values = values

    def sum(self, axis, dtype):
        return DeviceArray(self.values.sum(axis=axis, dtype=dtype))


@cache
def build(source, options):
    shim = Path(__file__).with_name("host_shim.h")
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder) / "kernel.so"
        flags = ["-O1", "-shared", "-fPIC", "-Wall", "-Werror", "-Wno-unknown-pragmas"]
        flags += ["-Wno-maybe-uninitialized", "-include", shim, *options]
        command = ["g++", *flags, "-x", "c++", "-", "-o", library]
        subprocess.run(command, input=source, text=True, check=True)
        return ctypes.CDLL(library)


class RawKernel:
    def __init__(self, code, name, options):
        self.library = build(code, options)
        self.function = getattr(self.library, name)
        declared = re.search(rf"__global__ void {name}\((.*?)\)", code, re.DOTALL)[1]
        self.parameters = re.findall(r"(\w+)(\*?) \w+(?:,|$)", declared)

    def __call__(self, grid, block, arguments):
        (blocks,), (threads,) = grid, block
        assert blocks >= 1
        assert 1 <= threads <= 1024
        values = [_pass(a, *p) for a, p in zip(arguments, self.parameters, strict=True)]
        for block_index, thread_index in np.ndindex(blocks, threads):
            self.library.become_thread(blocks, threads, block_index, thread_index)
            self.function(*values)


def _pass(argument, c_type, pointer):
    if pointer:
        assert argument.values.dtype == C_TYPES[c_type]
        assert argument.values.flags.c_contiguous
        return ctypes.c_void_p(argument.values.ctypes.data)
    assert type(argument) is C_TYPES[c_type]
    return np.ctypeslib.as_ctypes_type(C_TYPES[c_type])(argument)


def cupy_module():
    runtime = SimpleNamespace(getDeviceProperties=lambda _: {"name": NAME.encode()})
    return SimpleNamespace(
        RawKernel=RawKernel,
        zeros=lambda shape, dtype=float: DeviceArray(np.zeros(shape, dtype)),
        asarray=lambda array, order: DeviceArray(np.array(array, order=order)),
        asnumpy=lambda array: array.values,
        cuda=SimpleNamespace(runtime=runtime, Device=lambda: SimpleNamespace(id=0)),
    )


def plug_in(monkeypatch):
    if shutil.which("g++") is None:
        pytest.skip("g++ is not installed")
    monkeypatch.setitem(sys.modules, "cupy", cupy_module())
    monkeypatch.setattr(devices, "find_gpus", lambda: (NAME,))
