# Quantify a risk model: probabilities, outcomes, expected loss, and what to fix first.
#
# Example: forewarn analyze risk=plant.yaml out=runs/risk
# Example: forewarn analyze risk=plant.yaml out=runs/why given.outcome=fire given.pump=false
# Example: forewarn analyze risk=[tree.xml,events.xml] out=runs/tree studies=[cut_sets]
# Example: forewarn analyze risk=plant.yaml out=runs/check engine=simulate precision=0.01

risk: ???           # a YAML risk model, a Galileo .dft file, or one or more Open-PSA XML files
out: ???            # the folder for result.json and report.html
engine: auto        # auto, exact or simulate; auto is exact where it can be, and says which
trials: null        # to simulate; the default is a million
precision: null     # go on until every relative standard error is this, such as 0.01
seed: 0
device: auto        # auto, cpu or cuda, for simulation
cluster: null       # the address of a Dask scheduler, whose workers then share any simulation
independent: false  # true ignores the model's `dependence`
given: {}           # evidence: given.NODE=true, given.NODE=false, given.outcome=NAME
mission_time: null  # overrides the model's own; Open-PSA files default to 8760; Galileo needs it
times: null         # a profile over time, such as [420,720,1020]
precursors: null    # a table of counts for each period to learn from, in place of the model's own
# Any of importance, cut_sets, sensitivity, uncertainty and explanation.
studies: null       # the default runs those that are cheap; [] gives probabilities only
