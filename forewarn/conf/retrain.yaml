# Train a challenger on new data, and make it the champion if it is better.
#
# Example: forewarn retrain model=models:/reactor@champion data.path=this_quarter.csv

model: ???        # models:/NAME@champion. Its config, limits and risk model are used again
data:
  path: null      # the new history: a file, folder, glob or URL. It may include the old rows
out: retrained    # the folder for model/, metrics.json and report.html
device: auto      # or cpu, cuda
