# A made-up bow-tie: a tank overheats when cooling is lost, and two barriers stand before a fire.
# `power` feeds both the cooling and the deluge, and the two pumps tend to fail together.
format: 1
name: Loss of cooling
mission_time: 720  # hours
events:
  power: {probability: 0.002, label: Site power is lost}
  pump_a: {rate: 5e-5, label: Duty pump stops}
  pump_b: {beta: [2, 38], label: Standby pump fails to start}
  valve: {lognormal: [0.001, 3], label: Cooling valve sticks shut}
  alarm: {probability: 0.05, label: High-temperature alarm is missed}
  nozzles: {probability: 0.02, label: Deluge nozzles are blocked}
gates:
  both_pumps: {and: [pump_a, pump_b]}
  overheating: {or: [power, both_pumps, valve]}
  deluge: {or: [power, nozzles]}
top: overheating
dependence:
  - {copula: gaussian, nodes: [pump_a, pump_b], correlation: 0.5}
outcomes:
  - {name: normal, when: {overheating: false}}
  - {name: shutdown, when: {alarm: false}, loss: 20000}
  - {name: damage, when: {deluge: false}, loss: 400000}
  - {name: fire, loss: 15000000}
