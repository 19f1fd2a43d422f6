# Dry-out of a pilot plant's process tank (Ghosh, 2019), second of three ways: a dynamic fault tree.
# Try: times=[420,720,1020,1320] given.sensor_broken=true
# The source's text says only that a functional dependency ties the flow to the level, so the
# trigger is reconstructed: whatever loses the level signal also loses the flow. Rates are per second.
format: 1
name: Tank dry-out, as a dynamic fault tree
mission_time: 420
events:
  wrong_input: {rate: 6.33e-12}
  loose_connection: {rate: 2.0e-10}
  open_sockets: {rate: 6.33e-13}
  sensor_broken: {rate: 9.11e-9}
  worn_bearings: {rate: 8.0e-16}
  impeller_speed: {rate: 2.0e-9}
  valve: {rate: 8.25e-9}
gates:
  wiring: {or: [wrong_input, loose_connection, open_sockets]}
  level_sensor: {or: [sensor_broken, loose_connection]}
  level_signal: {or: [wiring, level_sensor]}
  low_flow: {or: [worn_bearings, impeller_speed]}
  dry_out: {and: [low_flow, valve]}
dynamics:
  - {trigger: level_signal, fails: [impeller_speed]}
top: dry_out
