# Dry-out of a pilot plant's process tank (Ghosh, 2019), first of three ways: a fault tree.
# Try: times=[420,720,1020,1320] given.sensor_broken=true
# Rates are per second. `loose_connection` feeds two gates, so gate-by-gate arithmetic counts it twice.
format: 1
name: Tank dry-out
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
  pump: {or: [worn_bearings, impeller_speed]}
  level_control: {or: [wiring, level_sensor, pump]}
  dry_out: {and: [level_control, valve]}
top: dry_out
