# Fit copulas to plant tags, and give the probability that they cross their limits together.
#
# Example: forewarn dependence input=plant.csv tags=[flow,level] out=copula
# Example: forewarn dependence input=plant.csv 'watch={flow:[150,null],temp:[null,90]}' window=1d out=copula

input: ???    # a file, folder or glob of plant history
out: ???      # the folder for dependence.yaml, result.json and report.html
tags: []      # tags with no limit; each counts as bad when it is low
watch: {}     # {TAG:[LOW,HIGH]}; null leaves a side open
window: null  # also fit each window of this many rows (500) or this duration (8h)
seed: 0       # of the bootstrap
data: {}      # how to read the files: the data.KEY keys of `forewarn inspect`
