"""The JSON Schema of format 1, and small changes to a document for it and the reader to judge."""

import copy
import json
from importlib import resources

import jsonschema

from forewarn.errors import InputError
from forewarn.risk.files.yaml_reader import parse_yaml

SCHEMA = json.loads((resources.files("forewarn.risk.files") / "schema.json").read_text())
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)


def places(value, path=()):
    if isinstance(value, dict | list):
        for key, child in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, key)
            yield from places(child, (*path, key))


def with_change(original, parents, key, change):
    """A copy in which the value at one place is another, or with "delete" is gone."""
    changed = container = copy.deepcopy(original)
    for parent in parents:
        container = container[parent]
    if change == "delete":
        del container[key]
    else:
        container[key] = change
    return changed


def refusal_of(document):
    """The reader's message, or "" if it accepts the document."""
    try:
        parse_yaml(json.dumps(document))
    except InputError as error:
        return str(error)
    return ""
