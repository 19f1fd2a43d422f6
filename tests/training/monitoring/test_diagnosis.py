import numpy as np
import pytest

from forewarn.errors import InputError
from forewarn.training.diagnosis import fit_diagnoser
from tests.training.monitoring.plants import drifting, plant, steady, two_modes

pytestmark = pytest.mark.filterwarnings("error")
FAULTS = ("bias", "noise", "cycle")


def with_faults(values, faults, seed, strength=1):
    """Each fault lasts 200 rows, and they start 500 rows apart."""
    labels = np.full(len(values), "normal", "U12")
    effects = {
        "bias": (3, np.full(200, 5.0)),
        "noise": (6, np.random.default_rng(seed).normal(0, 5, 200)),
        "cycle": (9, 6 * np.sin(np.arange(200))),
    }
    for start, fault in zip(range(350, 2000, 500), faults, strict=False):
        tag, effect = effects[fault]
        values[start : start + 200, tag] += strength * effect
        labels[start : start + 200] = fault
    return values, labels


def named_later(make, trained, strength=1):
    history, later = np.split(make(5000), [3000])
    diagnoser = fit_diagnoser(plant(*with_faults(history, trained, 1)))
    later, labels = with_faults(later, FAULTS[::-1], 2, strength)
    return np.array(diagnoser.classes)[diagnoser.diagnose(later)], labels


# With two modes, the bias comes back in the mode that it was not seen in.
@pytest.mark.parametrize(("make", "least"), [(steady, 0.9), (drifting, 0.9), (two_modes, 0.7)])
def test_known_faults_and_normal_rows_are_named(make, least):
    named, labels = named_later(make, FAULTS)
    for label in ("normal", *FAULTS):
        assert np.mean(named[labels == label] == label) > least, label


@pytest.mark.parametrize("strength", [0.6, 1.8])
def test_a_fault_is_known_at_another_strength(strength):
    named, labels = named_later(steady, FAULTS, strength)
    assert np.mean((named == labels)[labels != "normal"]) > 0.9


@pytest.mark.parametrize("unseen", FAULTS)
def test_a_fault_left_out_of_training_is_unknown(unseen):
    named, labels = named_later(steady, [fault for fault in FAULTS if fault != unseen])
    assert np.mean(named[labels == unseen] == "unknown") > 0.85
    assert np.mean(named[labels != unseen] == "unknown") < 0.02


def test_rows_without_values_are_unknown_and_faults_without_rows_are_noted():
    values, labels = with_faults(steady(1000), ["bias"], 0)
    labels[800:803], labels[900:950] = "blip", "unknown"
    diagnoser = fit_diagnoser(plant(values, labels))
    assert diagnoser.classes == ("normal", "bias", "unknown")
    assert "blip" in diagnoser.notes[0]
    assert diagnoser.diagnose(np.full((3, 12), np.nan)).tolist() == [2, 2, 2]


def test_a_column_of_serial_numbers_is_refused_as_labels():
    labels = np.where(np.arange(600) < 300, "normal", np.arange(600).astype(str))
    with pytest.raises(InputError, match="300 different faults"):
        fit_diagnoser(plant(steady(600), labels))
