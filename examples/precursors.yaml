# Releases from a unit and the three barriers that follow, learning from eight years of records.
# Time is in years. The figures are made up.
format: 1
name: Releases, learning from near misses
mission_time: 0.0833  # a month
events:
  release: {gamma: [2, 1], label: as well known as from 2 releases in 1 year}
  isolation: {beta: [1, 9]}
  ignition_control: {beta: [1, 19]}
  deluge: {beta: [1, 9]}
top: release
outcomes:
  - {name: safe, when: {release: false}}
  - {name: near_miss, when: {isolation: false}, loss: 10000}
  - {name: mishap, when: {ignition_control: false}, loss: 200000}
  - {name: incident, when: {deluge: false}, loss: 3000000}
  - {name: accident, loss: 50000000}
precursors: precursors.csv
