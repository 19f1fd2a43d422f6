# Format 1's dynamic Bayesian network, and its table of precursors, as first released.
format: 1
step: 2
mission_time: 4
events:
  was_worn: {previous: worn, initially: 0.5}
  guard: {beta: [1, 9]}
gates:
  worn: {given: [was_worn], table: [0.2, 1]}
  noise: {given: [worn], table: [0.1, 0.8]}
evidence:
  - {time: 2, seen: {noise: true}}
outcomes:
  - {name: held, when: {guard: false}}
  - {name: harm}
precursors: risk_format_1_precursors.csv
