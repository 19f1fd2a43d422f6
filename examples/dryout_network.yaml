# Dry-out of a pilot plant's process tank (Ghosh, 2019), third of three ways: a dynamic Bayesian
# network. Try: times=[420,720,1020,1320]
# The source prints running sums of the tree's values, because it applies the whole elapsed time
# again in each slice. A network that applies only the slice's own time equals the tree.
format: 1
name: Tank dry-out, as a dynamic Bayesian network
step: 60
mission_time: 420
events:
  # A rate is a node that depends on the slice before. The valve shows that written out.
  wrong_input: {rate: 6.33e-12}
  loose_connection: {rate: 2.0e-10}
  open_sockets: {rate: 6.33e-13}
  sensor_broken: {rate: 9.11e-9}
  worn_bearings: {rate: 8.0e-16}
  impeller_speed: {rate: 2.0e-9}
  valve_before: {previous: valve}
gates:
  valve: {given: [valve_before], table: [4.9499988e-7, 1]}  # 1 − exp(−8.25e-9 × 60)
  wiring: {or: [wrong_input, loose_connection, open_sockets]}
  level_sensor: {or: [sensor_broken, loose_connection]}
  pump: {or: [worn_bearings, impeller_speed]}
  level_control: {or: [wiring, level_sensor, pump]}
  dry_out: {and: [level_control, valve]}
evidence:
  - {time: 420, seen: {sensor_broken: true}}
top: dry_out
