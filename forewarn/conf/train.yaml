# Learn from a plant's history, write a report, and register the model.
#
# Example: forewarn train data=tep out=demo
# Example: forewarn train data.path=history.csv out=run horizon=30min 'watch={TI-101:[null,95]}'
# Example: forewarn train config=forewarn.yaml risk=risk.yaml out=run name=reactor
# Example: forewarn train -m data=tep out=grid forecaster.width=32,64 seed=0,1

defaults:
  - _self_
  - data: files           # or tep, the Tennessee Eastman example
  - detector: dynamic     # or pca
  - forecaster: mlp       # or one of the sources' own: source_mlp, tan

out: ???                  # the folder for model/, metrics.json and report.html
watch: null               # {TAG:[LOW,HIGH]}; null leaves a side open. Default: the key tags, at ±4σ
horizon: 10               # how far ahead to predict: rows, or a duration such as 30min
risk: []                  # a risk model; without one there are no outcome or loss columns
name: forewarn            # of the registered model and the MLflow experiment
seed: 0
device: auto              # or cpu, cuda

# data.path=P             a file, folder, glob or URL; each file is one run
# data.label=COLUMN       fault names, where 0, empty or `normal` is normal operation
# data.ignore=[A,B]       columns to leave out. `forewarn inspect --help` has the other data keys
# detector.false_alarm_rate=0.01, detector.on_delay=ROWS, detector.off_delay=ROWS
# forecaster.width, .epochs, .learning_rate, .dropout, .weight_decay
