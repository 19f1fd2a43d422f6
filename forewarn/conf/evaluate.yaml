# Measure a trained model on labelled or unlabelled history.
#
# Example: forewarn evaluate model=run/model input=last_month.csv out=check
# Example: forewarn evaluate model=models:/reactor@champion input=incidents/ data.label=fault out=check

model: ???      # a folder, models:/NAME/3 or models:/NAME@champion
input: ???      # a file, folder, glob or URL; each file is one run
out: ???        # the folder for metrics.json and report.html

# data.label=COLUMN   fault names, where 0, empty or `normal` is normal. Default: the one of training.
#                     Without labels, the forecast and the number of alarms are still measured.
# Files are read as in training. `forewarn inspect --help` has the data.* keys that change that.
