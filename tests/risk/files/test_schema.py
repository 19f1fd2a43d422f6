import jsonschema
import pytest
import yaml

from forewarn.risk.files import read_risk
from forewarn.risk.files.yaml_nodes import EVENT_KINDS, GATE_KINDS
from forewarn.risk.files.yaml_reader import TOP_LEVEL
from forewarn.risk.files.yaml_writer import to_yaml
from tests.paths import CASES, STORED
from tests.risk.files.schema import SCHEMA, VALIDATOR, places, refusal_of, with_change


def document(path):
    """Through our writer, since PyYAML would take `1e-4` for text and `NO` for false."""
    return yaml.safe_load(to_yaml(read_risk(path)).text)


def test_it_is_a_schema():
    jsonschema.Draft7Validator.check_schema(SCHEMA)
    assert set(SCHEMA["properties"]) == set(TOP_LEVEL)


@pytest.mark.parametrize(("name", "kinds"), [("event", EVENT_KINDS), ("gate", GATE_KINDS)])
def test_it_has_the_keys_of_the_reader(name, kinds):
    branches = [each for each in SCHEMA["definitions"][name]["anyOf"] if "properties" in each]
    assert {tuple(each["required"]): set(each["properties"]) for each in branches} == {
        (key, *kind.required): {key, *kind.required, *kind.optional, "label"}
        for key, kind in kinds.items()
    }


@pytest.mark.parametrize("path", sorted(CASES.glob("*.yaml")), ids=lambda path: path.stem)
def test_it_accepts_the_cases(path):
    assert not list(VALIDATOR.iter_errors(document(path)))


# What takes more than one value to judge, which a JSON Schema cannot.
BEYOND_SCHEMA = (
    "is not an event or a gate", "mission_time", "add up to", "cannot come from", "a list of",
    "never match", "between 1 and", "diagonal", "symmetric", "no events", "already has",
    "duplicate",
)  # fmt: skip


def test_both_judge_every_change_to_a_model_alike():
    original = document(STORED / "risk_format_1.yaml")
    for *parents, key in places(original):
        for change in ("delete", -1, 1.5, "word", {"odd": 1}):
            changed = with_change(original, parents, key, change)
            # The schema is slow, and only the part that changed can have become invalid.
            section = parents[0] if parents else key
            part = {section: changed[section]} if section in changed else {}
            if len(parents) > 1:
                entry = changed[section][parents[1]]
                part = {section: [entry] if isinstance(parents[1], int) else {"x": entry}}
            refusal = refusal_of(changed)
            if not any(cause in refusal for cause in BEYOND_SCHEMA):
                assert VALIDATOR.is_valid(part) == (not refusal), (parents, key, change, refusal)
