"""Risk models to and from files."""

from collections.abc import Sequence
from pathlib import Path

from forewarn.risk.files.text import read_text
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.risk.model import RiskModel


def read_risk(
    paths: str | Path | Sequence[str | Path], mission_time: float | None = None
) -> RiskModel:
    path = Path(paths if isinstance(paths, str | Path) else paths[0])
    return parse_yaml(read_text(path), str(path), mission_time)
