# Map a fault tree to a neural network, train it, and let your records correct it.
#
# Example: forewarn surrogate risk=tree.yaml out=network
# Example: forewarn surrogate risk=tree.yaml data.path=records.csv out=corrected
# Example: forewarn surrogate risk=longer_tree.yaml model=network/model out=retrained

risk: ???           # the risk model: YAML, or Open-PSA XML ([A,B] for several files)
out: ???            # the folder for model, metrics.json and report.html
name: surrogate     # the registered model's name
mission_time: null  # in place of the risk model's own

samples: null       # the default is 500, and more if the spread or the tolerance needs them
spread: 0.15        # the relative standard deviation of each event's probability
factor: null        # in place of spread: from p/factor to p×factor, log-uniform
hidden: null        # such as [7,4]; the default is mapped from the tree, and widened if need be
tolerance: 0.002    # the mean relative error above which samples and layers grow
precision: 0.005    # the relative standard error of targets that must be simulated

data:
  path: null        # records: a column for each basic event, and one for the top event
model: null         # a surrogate to go on from: a folder, or models:/NAME/3
preset: null        # paper: the published settings, with the published tables beside ours
studies: null       # of [sensitivity,retraining,missing_event,architectures]; default: the first
seed: 0
device: auto        # auto, cpu or cuda
