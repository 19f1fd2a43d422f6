# Search for the best forecaster with Optuna, and register that one alone.
#
# Example: forewarn sweep data=tep out=sweep trials=20 workers=2
# Example: forewarn sweep config=forewarn.yaml out=sweep space.width=16,32,64 'space.dropout=interval(0,0.5)'
#
# It takes every key of `forewarn train`. Repeat the command to resume it, or to add trials.

defaults:
  - _self_
  - data: files
  - detector: dynamic
  - forecaster: mlp

out: ???         # the folder for the study, and the winner's model/, metrics.json and report.html
trials: 20       # in all. The first has the settings as they stand
workers: 1       # how many trials run at once
cluster: null    # the address of a Dask scheduler, whose workers then run them
space: {}        # forecaster keys, each 1,2,3 or range(A,B) or interval(A,B) or tag(log,interval(A,B)).
                 # Default: width, learning_rate, dropout and weight_decay
