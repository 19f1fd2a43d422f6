# A dynamic fault tree: two cooling loops that share a standby pump, and a switch-over that has to
# outlast the mains. Times are in hours. The figures are made up.
format: 1
name: Cooling with a shared spare
mission_time: 2000
events:
  pump_a: {rate: 2.0e-4}
  pump_b: {rate: 2.0e-4}
  standby_pump: {rate: 2.0e-4, dormancy: 0.1, label: a warm spare}
  mains: {rate: 1.0e-4}
  generator: {rate: 1.0e-3, dormancy: 0, label: a cold spare}
  switch: {rate: 2.0e-5}
  flood: {rate: 5.0e-6}
  ignition: 0.05
gates:
  loop_a: {spare: [pump_a, standby_pump]}
  loop_b: {spare: [pump_b, standby_pump]}
  no_flow: {and: [loop_a, loop_b]}
  supplies_spent: {spare: [mains, generator]}
  no_switch_over: {priority_and: [switch, mains]}
  no_power: {or: [supplies_spent, no_switch_over]}
  no_cooling: {or: [no_flow, no_power]}
dynamics:
  - {trigger: flood, fails: [pump_a, pump_b], probability: 0.6}
top: no_cooling
outcomes:
  - {name: safe, when: {no_cooling: false}}
  - {name: fire, when: {ignition: true}, loss: 5000000}
  - {name: shutdown, loss: 80000}
