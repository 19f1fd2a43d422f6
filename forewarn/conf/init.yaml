# Write a commented training config and a starter risk model for your own export.
#
# Example: forewarn init input=history.csv
# Example: forewarn init input=exports/ out=reactor data.label=fault

input: ???   # a file, folder, glob or URL
out: .       # the folder for forewarn.yaml, risk.yaml and risk.schema.json; nothing is overwritten

# `forewarn inspect --help` has the data.* keys. Those that you give are written into the config.
