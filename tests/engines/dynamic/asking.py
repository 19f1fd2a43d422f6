"""Short ways to put a question to a model."""

from forewarn.engines.analysis import AnalysisSettings, analyze
from forewarn.risk.files import read_risk
from forewarn.risk.files.yaml_reader import parse_yaml
from tests.paths import ROOT

EXAMPLES = ROOT / "examples"


def ask(model, **settings):
    """`model` is YAML text, an example's file name, or a model. No studies unless asked for."""
    if isinstance(model, str):
        model = read_risk(EXAMPLES / model) if model.endswith(".yaml") else parse_yaml(model)
    return analyze(model, AnalysisSettings(**{"studies": (), **settings}))
