"""The accuracy targets that are met stay met, and the peers are the methods that they claim."""

from dataclasses import replace

import numpy as np
import pytest

from forewarn.datasets import tennessee_eastman
from forewarn.evaluation.benchmarks import detection
from forewarn.evaluation.benchmarks.detection_peers import textbook_pca
from tests.paths import PUBLIC, needs_public
from tests.training.monitoring.plants import steady


def test_tennessee_eastman():
    training, test = tennessee_eastman.training_runs(), tennessee_eastman.faulty_test_runs()
    training = replace(training, runs=training.runs + tennessee_eastman.normal_test_run().runs)
    for measure in (detection.tennessee_eastman_detection, detection.tennessee_eastman_diagnosis):
        found = next(measure(training, test))
        assert found.met, found


@needs_public
def test_skab():
    (found,) = detection.skab(PUBLIC / "skab")
    assert found.met, found


def test_textbook_pca_has_its_nominal_rate_on_independent_gaussian_rows():
    history, later = np.split(steady(40_000, memory=0), 2)
    assert textbook_pca(history)(later).mean() == pytest.approx(0.02, abs=0.005)
