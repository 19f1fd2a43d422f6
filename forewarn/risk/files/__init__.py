"""Risk models to and from files."""

import re
from collections.abc import Sequence
from math import inf
from pathlib import Path

from forewarn.errors import InputError
from forewarn.outputs import whole_file
from forewarn.risk.files.text import read_text
from forewarn.risk.model import RiskModel

_XML_SUFFIXES = (".xml", ".opsa", ".mef")


def read_risk(
    paths: str | Path | Sequence[str | Path], mission_time: float | None = None
) -> RiskModel:
    """One YAML file, or one or more in Open-PSA XML. `mission_time` overrides the model's own."""
    files = [Path(p).expanduser() for p in ([paths] if isinstance(paths, str | Path) else paths)]
    if not files:
        raise InputError("no risk model was given: set risk=FILE.")
    if mission_time is not None and not 0 <= mission_time < inf:
        raise InputError(f"mission_time={mission_time:g}: it must be 0 or more, and finite.")
    others = [path for path in files if not _is_xml(path)]
    if not others:
        from forewarn.risk.files.mef.reader import read_mef

        return read_mef(files, mission_time)
    if len(files) > 1:
        raise InputError(f"{others[0]}: only an Open-PSA XML model can span several files.")
    text = read_text(files[0])
    if files[0].suffix.lower() == ".dft" or re.search(r"(?im)^toplevel [^:\n]+;", text):
        from forewarn.risk.files.galileo import parse_galileo

        return parse_galileo(text, str(files[0]), mission_time)
    from forewarn.risk.files.yaml_reader import parse_yaml

    return parse_yaml(text, str(files[0]), mission_time)


def write_risk(model: RiskModel, path: str | Path) -> tuple[str, ...]:
    """Writes YAML, Open-PSA XML or BIF, by extension. Returns notes on what that cannot hold."""
    from forewarn.risk.files.bif_writer import to_bif
    from forewarn.risk.files.mef.writer import to_mef
    from forewarn.risk.files.written import with_plain_losses
    from forewarn.risk.files.yaml_writer import to_yaml

    writers = {".yaml": to_yaml, ".yml": to_yaml, ".xml": to_mef, ".bif": to_bif}
    if (suffix := Path(path).suffix.lower()) not in writers:
        raise InputError(f"{path}: a risk model is written as .yaml, .xml or .bif.")
    model, notes = (model, []) if writers[suffix] is to_yaml else with_plain_losses(model)
    written = writers[suffix](model)
    with whole_file(path) as draft:
        draft.write_text(written.text, encoding="utf-8")
    return (*written.notes, *notes)


def _is_xml(path: Path) -> bool:
    return path.suffix.lower() in _XML_SUFFIXES or read_text(path).lstrip().startswith(("<?", "<o"))
