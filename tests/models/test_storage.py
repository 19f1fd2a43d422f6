import json
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pytest

from forewarn.arrays import Floats
from forewarn.errors import InputError
from forewarn.models.storage import read_model, write_model


class Side(IntEnum):
    LOW = 0
    HIGH = 1


@dataclass(frozen=True)
class Limit:
    side: Side
    value: float


@dataclass(frozen=True, eq=False)
class Sample:
    weights: tuple[Floats, ...]
    limits: Mapping[str, Limit | None]
    step: np.timedelta64
    note: object = None


@pytest.fixture
def folder(tmp_path):
    limits = {"Kühler": Limit(Side.HIGH, float("inf")), "class": None, "b": Limit(Side.LOW, 0.1)}
    weights = (np.arange(6, dtype=np.float32).reshape(2, 3), np.array([np.nan, 1e-300]))
    write_model(Sample(weights, limits, np.timedelta64(3, "m")), tmp_path)
    return tmp_path


def test_every_kind_of_value_comes_back_as_it_was(folder):
    sample = read_model(folder, Sample)
    assert sample.limits == {
        "Kühler": Limit(Side.HIGH, float("inf")),
        "class": None,
        "b": Limit(Side.LOW, 0.1),
    }
    assert sample.limits["b"].side is Side.LOW
    assert sample.step == np.timedelta64(180, "s")
    assert sample.weights[0].dtype == np.float32
    np.testing.assert_array_equal(sample.weights[0], [[0, 1, 2], [3, 4, 5]])
    np.testing.assert_array_equal(sample.weights[1], [np.nan, 1e-300])


@pytest.mark.parametrize(
    ("file", "damage"),
    [
        ("arrays.npz", lambda content: content[:-20]),
        ("model.json", lambda content: content[:-20]),
        ("model.json", lambda content: content.replace(b"0.1", b"0.2")),
        ("model.json", lambda content: b"[]"),
    ],
)
def test_damage_is_refused(folder, file, damage):
    (folder / file).write_bytes(damage((folder / file).read_bytes()))
    with pytest.raises(InputError, match="damaged"):
        read_model(folder, Sample)


def test_a_missing_file_is_named(folder):
    (folder / "arrays.npz").unlink()
    with pytest.raises(InputError, match=r"arrays\.npz cannot be read"):
        read_model(folder, Sample)


def test_a_later_format_is_refused(folder):
    description = json.loads((folder / "model.json").read_text())
    (folder / "model.json").write_text(json.dumps(description | {"format": 99}))
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        read_model(folder, Sample)


def test_a_class_outside_the_annotations_is_neither_written_nor_read(folder, tmp_path):
    with pytest.raises(InputError, match="does not know"):
        read_model(folder, Limit)
    with pytest.raises(TypeError, match="cannot be stored"):
        write_model(Sample((), {}, np.timedelta64(1, "s"), note=print), tmp_path / "other")
