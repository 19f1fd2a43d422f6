import subprocess
import sys

from tests.paths import CASES

SCRIPT = """
import sys
from forewarn.engines import exact
from forewarn.engines.estimates import Query
from forewarn.engines.exact import kernel
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.files import read_risk

circuit = compile_circuit(read_risk(sys.argv[1]))
top = circuit.names["release"]
for seconds in (kernel._LOADING_SECONDS, 0):
    kernel._LOADING_SECONDS = seconds
    probability = exact.estimate(circuit, Query((top,))).probability[0]
    print("numba" in sys.modules, probability.hex(), exact.minimal_cut_sets(circuit, top))
"""


def test_a_small_model_needs_no_numba_and_gets_the_same_answers():
    command = [sys.executable, "-c", SCRIPT, str(CASES / "tesoro_release.yaml")]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    (before, interpreted), (after, compiled) = (line.split(" ", 1) for line in output.splitlines())
    assert (before, after) == ("False", "True")
    assert interpreted == compiled
