"""Where torch trains."""

from forewarn.errors import InputError


def torch_device(device: str) -> str:
    """Resolve auto, cpu or cuda to cpu or cuda. Asking for the CPU does not load torch."""
    if device not in ("auto", "cpu", "cuda"):
        raise InputError(f"device={device}: the choices are auto, cpu and cuda.")
    if device == "cpu":
        return device
    import torch

    if torch.cuda.is_available():
        return "cuda"
    if device == "auto":
        return "cpu"
    cause = "finds no CUDA device" if torch.version.cuda else "was built without CUDA"
    raise InputError(f"device=cuda: torch {torch.__version__} {cause}. Use device=cpu or auto.")
