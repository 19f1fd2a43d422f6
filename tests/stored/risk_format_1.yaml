# Every static spelling of format 1, as first released. Later versions must read it the same way.
format: 1
name: Format 1
mission_time: 100
events:
  bare: 1e-2
  NO: {probability: 0.2, label: "A name, and not a Boolean"}
  prior: {beta: [1, 9]}
  updated: {beta: [1, 9], observed: [2, 10]}
  spread: {lognormal: [0.001, 3]}
  running: {rate: 1.0e-3}
  brief: {rate: 0.001, time: 10}
  repaired: {rate: 0.01, repair: 0.04}
  worn: {weibull: [2, 200]}
  judged: {experts: [[0.2, 0.7], [0.15, 0.75]]}
  live: {signal: p_deviation, probability: 0.3}
gates:
  all: {and: [bare, NO]}
  any: {or: [bare, NO], label: Either}
  odd: {xor: [bare, NO, live]}
  none: {not: any}
  most: {at_least: 2, of: [bare, NO, live]}
  noisy_any: {noisy_or: {bare: 0.5, NO: 0.25}, leak: 0.1}
  noisy_all: {noisy_and: {bare: [0.9, 0.1], NO: [0.5, 0.25]}, leak: 0.1}
  tabled: {given: [bare, NO], table: [0, 0.1, 0.5, 1]}
  house: {constant: true}
top: any
dependence:
  - {copula: gaussian, nodes: [prior, updated], correlation: 0.5}
  - {copula: student, nodes: [spread, running], correlation: [[1, -0.3], [-0.3, 1]], df: 4}
  - {copula: clayton, nodes: [brief, repaired], tau: 0.5}
  - {copula: gumbel, nodes: [worn, judged], tau: 0.5}
outcomes:
  - {name: harm, when: {bare: true}, loss: 1000}
  - {name: harm, when: {NO: true, live: true}}
  - {name: scare, when: {any: true}, loss: 10}
  - {name: safe}
