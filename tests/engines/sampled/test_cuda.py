import ctypes
import re
import sys
from importlib import metadata

import numpy as np
import pytest

from forewarn.engines import sampled
from forewarn.engines.lowering.logic import lower
from forewarn.engines.sampled import check, cuda
from forewarn.engines.sampled.program import CHUNK, assemble
from forewarn.errors import UnsupportedError
from forewarn.risk.circuit import Op
from forewarn.risk.copulas import Gaussian, Student, equal_correlations
from tests.engines.sampled import stand_in
from tests.engines.tails import top, tree


def compile_with_nvrtc(source, options):
    """The compiler's log. NVRTC needs neither a card nor a driver."""
    try:
        installed = metadata.files("nvidia-cuda-nvrtc")
    except metadata.PackageNotFoundError:
        pytest.skip("nvidia-cuda-nvrtc is not installed")
    # Its built-ins come first: NVRTC opens them by name, and they are on no search path.
    paths = sorted(
        str(f.locate()) for f in installed if re.fullmatch(r"libnvrtc(-builtins)?\.so.*", f.name)
    )
    nvrtc = [ctypes.CDLL(path) for path in paths][-1]
    program, size = ctypes.c_void_p(), ctypes.c_size_t()
    nvrtc.nvrtcCreateProgram(ctypes.byref(program), source.encode(), b"kernel.cu", 0, None, None)
    flags = (ctypes.c_char_p * len(options))(*(option.encode() for option in options))
    status = nvrtc.nvrtcCompileProgram(program, len(options), flags)
    nvrtc.nvrtcGetProgramLogSize(program, ctypes.byref(size))
    log = ctypes.create_string_buffer(size.value)
    nvrtc.nvrtcGetProgramLog(program, log)
    nvrtc.nvrtcDestroyProgram(ctypes.byref(program))
    assert status == 0, log.value.decode()
    return log.value.decode()


@pytest.mark.parametrize(("card", "rank"), [("sm_75", 21), ("sm_90", 21), ("sm_80", 200)])
def test_nvrtc_builds_the_kernel_without_spills(card, rank):
    options = [*cuda.options(rank), f"-arch={card}", "--ptxas-options=-v", "--no-cache"]
    log = compile_with_nvrtc(cuda.source(), options)
    print(log)
    assert "warning" not in log
    assert "0 bytes spill stores, 0 bytes spill loads" in log
    assert int(re.search(r"Used (\d+) registers", log)[1]) <= 128
    if rank <= 32:
        assert int(re.search(r"(\d+) bytes stack frame", log)[1]) == 0


def test_the_generator_gives_the_published_answer_of_philox(stand_in_gpu):
    probe = """extern "C" void probe(Word* out) {
        *(Draw*)out = philox({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, 0x299f31d0a4093822);
    }"""
    out = (ctypes.c_uint32 * 4)()
    stand_in.build(cuda.source() + probe, cuda.options(0)).probe(out)
    assert list(out) == [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1]


def test_the_kernel_agrees_with_the_cpu(any_gpu):
    assert check.cuda_against_cpu(400_000).passed


def test_counts_depend_on_neither_the_grid_nor_the_split(any_gpu, monkeypatch):
    circuit = tree([0.2] * 3, (Op.XOR, range(3)), copula=Student(equal_correlations(3, 0.4), 5))
    program = assemble(lower(circuit, top(circuit)))
    whole = cuda.count(program, 7, 0, 2 * CHUNK + 45)
    monkeypatch.setattr(cuda, "_MOST_THREADS", 200)
    parts = cuda.count(program, 7, 0, CHUNK) + cuda.count(program, 7, 1, CHUNK + 45)
    assert whole[0] == 2 * CHUNK + 45
    assert (whole == parts).all()
    assert whole[1] != cuda.count(program, 8, 0, 2 * CHUNK + 45)[1]


def test_a_group_too_large_for_registers(any_gpu):
    # With correlation 1/2, each of n members and their common factor is lowest equally often.
    circuit = tree([0.5] * 40, (Op.AND, range(40)), copula=Gaussian(equal_correlations(40, 0.5)))
    found = sampled.estimate(circuit, top(circuit), trials=60_000, device="cuda")
    assert abs(found.probability[0] - 1 / 41) < 4 * found.stderr[0]


def test_auto_takes_the_gpu_and_says_so(stand_in_gpu):
    circuit = tree([0.25])
    found = sampled.estimate(circuit, top(circuit), trials=100_000)
    assert found.method == f"fused kernel on {stand_in.NAME}; a usable GPU was found"
    np.testing.assert_allclose(found.probability, 0.25, atol=4 * found.stderr[0])


def test_a_failed_launch_is_one_clear_error(stand_in_gpu, monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("libnvrtc.so.13:\ncannot open")

    monkeypatch.setattr(sys.modules["cupy"], "RawKernel", fail)
    circuit = tree([0.25])
    with pytest.raises(UnsupportedError, match=r"libnvrtc\.so\.13: cannot open.*device=cpu"):
        sampled.estimate(circuit, top(circuit))
