# Format 1's lifetimes, dynamic gates, experts' rules and precursors, as first released.
format: 1
mission_time: 100
events:
  tested: {rate: 0.01, test_interval: 30, first_test: 5}
  counted: {gamma: [2, 100]}
  barrier: {beta: [1, 9]}
  by_dempster: {experts: [[0.2, 0.7], [0.15, 0.75]], rule: dempster}
  by_yager: {experts: [[0.2, 0.7], [0.15, 0.75]], rule: yager}
  a: &part {rate: 0.01}
  b: {<<: *part, dormancy: 0.5}
  c: *part
  d: *part
  e: *part
  f: *part
  g: *part
  h: *part
  i: *part
  j: *part
  k: *part
  l: *part
gates:
  warm: {spare: [a, b]}
  in_order: {priority_and: [c, d]}
  first: {priority_or: [e, f]}
dynamics:
  - {trigger: g, fails: [h], probability: 0.5}
  - {sequence: [i, j]}
  - {exclusive: [k, l]}
precursors:
  2023: {counted: 3, exposure: 300, barrier: 2, barrier demands: 10}
