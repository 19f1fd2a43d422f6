"""Where the tests find their data."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CASES = ROOT / "forewarn" / "conf" / "cases"
EXPECTED = ROOT / "tests" / "expected.csv"  # the cases' true values, by enumeration and quadrature
INPUTS = ROOT / "tests" / "inputs"
STORED = ROOT / "tests" / "stored"
PUBLIC = ROOT.parent / "shared" / "public"

needs_public = pytest.mark.skipif(
    not PUBLIC.is_dir(), reason="the public benchmark data (GPL) is not in ../shared/public"
)
