# Write a risk model as Open-PSA XML, as a BIF Bayesian network, or as YAML.
#
# Example: forewarn export risk=plant.yaml output=plant.xml
# Example: forewarn export risk=plant.yaml output=plant.bif independent=true
# Example: forewarn export risk=[tree.xml,events.xml] output=tree.yaml

risk: ???           # a YAML risk model, or one or more Open-PSA XML files
output: ???         # .xml, .bif or .yaml
independent: false  # true leaves out `dependence`, which XML and BIF cannot hold
mission_time: null  # overrides the model's own; Open-PSA files default to 8760
