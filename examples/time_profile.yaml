# A vessel's overpressure protection as it ages. Times are in hours. The figures are made up.
# Try: forewarn analyze risk=time_profile.yaml out=runs/time times=[4000,8700,8800,13000,17500,17600]
format: 1
name: Overpressure protection over two years
mission_time: 17500
events:
  relief_valve: {weibull: [2.5, 60000], label: fouls with age}
  trip: {rate: 4.0e-6, test_interval: 8760, repair: 0.04, label: proof-tested once a year}
  controller: {rate: 1.0e-4, repair: 0.01, label: repaired as soon as it fails}
  operator: {probability: 0.1, label: misses the alarm on demand}
gates:
  no_shutdown: {and: [trip, operator]}
  unprotected: {and: [controller, no_shutdown, relief_valve]}
top: unprotected
