# Time the hot paths and measure accuracy, beside their peers.
#
# Example: forewarn bench suites=[sampler]
# Example: forewarn bench data=public output=bench.csv

suites: []    # the default runs them all; an unknown name lists them
data: null    # a folder with the public aralia/, dft/ and skab/ sets; their rows need it
output: null  # also write the table to this CSV file
