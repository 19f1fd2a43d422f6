"""`forewarn doctor`."""

import platform
from dataclasses import dataclass
from importlib import metadata

from forewarn.engines.devices import DeviceName, choose_device, find_gpus
from forewarn.errors import UnsupportedError

_PACKAGES = ("forewarn", "numpy", "scipy", "numba", "pandas", "torch", "lightning", "mlflow")
_TRIALS = 2_000_000


@dataclass(frozen=True)
class Settings:
    device: DeviceName


def run(settings: Settings) -> None:
    """Prints each finding at once, so that what was learnt survives a later failure."""
    _say("System", f"{platform.platform()}, Python {platform.python_version()}")
    _say("Packages", _versions())
    _say("CPU", _describe_cpu())
    if settings.device != "cpu":
        _say("GPUs", ", ".join(find_gpus()) or "none found")
    device = choose_device(settings.device)
    _say("Sampler", str(device))

    from forewarn.engines.sampled import check

    checks = [("CPU", "known values", check.cpu_against_known_values)]
    if device.kind == "cuda":
        checks.append(("CUDA", "the CPU's", check.cuda_against_cpu))
    for kind, reference, compare in checks:
        agreement = compare(_TRIALS)
        if not agreement.passed:
            raise UnsupportedError(
                f"The {kind} kernel disagrees with {reference}: {agreement}. "
                f"Do not rely on simulations with device={kind.lower()} on this machine."
            )
        _say(f"{kind} kernel", f"agrees with {reference}: {agreement}")


def _say(subject: str, finding: str) -> None:
    print(f"{subject:<12} {finding}", flush=True)


def _versions() -> str:
    installed = {each.name.lower(): each.version for each in metadata.distributions() if each.name}
    # CuPy's name carries its CUDA version, and two at once is a common cause of trouble.
    cupy = sorted(name for name in installed if name.partition("-cuda")[0] == "cupy") or ["cupy"]
    return ", ".join(f"{name} {installed.get(name, 'absent')}" for name in (*_PACKAGES, *cupy))


def _describe_cpu() -> str:
    from forewarn.engines.sampled import cpu

    return f"{platform.machine()}, {cpu.describe()}"
