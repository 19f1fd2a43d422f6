"""SCRAM as an oracle, where it is installed."""

import shutil
import subprocess

import pytest
from lxml import etree

needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")


def scram(path):
    """The probability of each top gate and each sequence."""
    command = ["scram", "--bdd", "--probability", "true", "--limit-order", "1", str(path)]
    done = subprocess.run(command, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    report = etree.fromstring(done.stdout)
    tops = report.xpath("results/sum-of-products[not(@initiating-event)]")
    found = {each.get("name"): float(each.get("probability")) for each in tops}
    return found | {each.get("name"): float(each.get("value")) for each in report.iter("sequence")}
