# Rerun the published case studies, and set each value beside the published one.
#
# Example: forewarn reproduce out=cases

out: ???  # the folder for results.csv and report.html
