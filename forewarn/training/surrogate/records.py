"""A plant's own records: the events' probabilities at some time, and what came of them."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats
from forewarn.datasets.plant import PlantData
from forewarn.errors import InputError, did_you_mean
from forewarn.models.surrogate import Samples
from forewarn.training.surrogate.settings import FEWEST_SAMPLES
from forewarn.training.surrogate.tree import Tree

_TEST_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Records:
    outputs: tuple[str, ...]  # those of the tree's outputs that were recorded
    training: Samples
    test: Samples  # the latest records, which no fit sees
    notes: tuple[str, ...] = ()

    @property
    def occurrences(self) -> bool:
        """Whether any output says what happened (0 or 1), which leaves no relative error."""
        return bool(np.isin((self.training + self.test).targets, (0, 1)).any())


def match_records(data: PlantData, tree: Tree, source: str) -> Records:
    """Match columns to events and outputs by name. An event with no column stays nominal."""
    top = tree.outputs[0]
    if top not in data.tags:
        raise InputError(
            f"{source}: there is no column {top!r}, for the recorded probability or occurrence "
            f"(0 or 1) of that event.{did_you_mean(top, data.tags)}"
        )
    absent = [event for event in tree.events if event not in data.tags]
    if len(absent) == len(tree.events):
        raise InputError(
            f"{source}: no column is named after a basic event, such as {absent[0]!r}."
        )

    values = np.vstack([run.values for run in data.runs]).astype(float)
    values[:, [data.units.get(tag) == "%" for tag in data.tags]] /= 100
    columns = dict(zip(data.tags, values.T, strict=True))
    outputs = tuple(name for name in tree.outputs if name in columns)
    used = [tag for tag in data.tags if tag in tree.events or tag in outputs]
    for tag in used:
        _check_probabilities(columns[tag], tag, source)
    for event, nominal in zip(tree.events, tree.nominal, strict=True):
        columns.setdefault(event, np.full(len(values), nominal))
    inputs = np.column_stack([columns[event] for event in tree.events])
    targets = np.column_stack([columns[name] for name in outputs])
    complete = ~np.isnan(np.hstack([inputs, targets])).any(axis=1)
    samples = Samples(inputs, targets, np.zeros_like(targets))[complete]
    if len(samples) < FEWEST_SAMPLES:
        raise InputError(
            f"{source}: {len(samples)} records are complete, and {FEWEST_SAMPLES} are needed."
        )

    split = round(len(samples) * (1 - _TEST_SHARE))
    for name, column in zip(outputs, samples.targets[:split].T, strict=True):
        if not 0 < column.mean() < 1:
            raise InputError(
                f"{source}: column {name!r} is {column[0]:g} in all of the first {split} records, "
                "so it gives no probability to learn."
            )
    remarks = {
        "These events have no column, so the model knows them only at the tree's values": absent,
        "These events hold only 0 and 1, not probabilities, so the model knows nothing between": [
            event for event in tree.events if set(columns[event][complete]) == {0, 1}
        ],
        "These columns match no event or output, and were left out": [
            tag for tag in data.tags if tag not in used
        ],
        "These outputs have no column, so the corrected model leaves them out": [
            name for name in tree.outputs if name not in outputs
        ],
    }
    notes = [f"{remark}: {', '.join(names)}." for remark, names in remarks.items() if names]
    certain = np.isin(samples.targets, (0, 1))
    if certain.any() and not certain.all():
        notes.append(
            f"{certain.sum():,} of {certain.size:,} recorded outputs are exactly 0 or 1, so all "
            "are judged by Brier score, and not by relative error."
        )
    if not complete.all():
        notes.append(f"Records left out for a missing value: {(~complete).sum():,}.")
    return Records(outputs, samples[:split], samples[split:], (*data.warnings, *notes))


def _check_probabilities(values: Floats, tag: str, source: str) -> None:
    wrong = np.flatnonzero((values < 0) | (values > 1))
    if len(wrong):
        raise InputError(
            f"{source}: record {wrong[0] + 1}, column {tag!r}: {values[wrong[0]]:g} is not a "
            "probability between 0 and 1."
        )
