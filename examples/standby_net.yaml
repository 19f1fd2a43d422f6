# Made-up cooling by a duty pump and a standby, with one repair crew. Times are in hours.
# The reactor overheats after half an hour without a pump.
format: 1
name: Cooling with one repair crew
mission_time: 2000
net:
  places: {running: 1, spare: 1, broken: 0, in_repair: 0, crew: 1, hot: 0}
  variables: {failures: 0}
  transitions:
    wears_out: {weibull: [1.5, 1500], from: running, to: broken, set: {failures: failures + 1}}
    starts: {weight: 0.98, from: spare, to: running, unless: running}
    fails_to_start: {weight: 0.02, from: spare, to: broken, unless: running}
    crew_arrives: {rate: 0.25, from: [broken, crew], to: in_repair}
    repaired: {lognormal: [24, 2], from: in_repair, to: [spare, crew]}
    overheats: {delay: 0.5, to: hot, unless: hot, guard: running == 0}
    cools: {delay: 1, from: hot, guard: running > 0}
events:
  no_cooling: {marking: running == 0}
  overheated: {reached: hot > 0}
  three_failures: {marking: failures >= 3}
  relief_valve: 0.01
gates:
  rupture: {and: [overheated, relief_valve]}
top: rupture
outcomes:
  - {name: explosion, when: {rupture: true}, loss: 20000000}
  - {name: vented, when: {overheated: true}, loss: 300000}
  - {name: safe}
