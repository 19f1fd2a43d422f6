# The CAPECO tank overfill of 2009, as two experts judged it (Kamil, 2019, Tables 2.7 to 2.12).
# Try: precursors=capeco_precursors.csv, which holds the source's Table 2.9.
#
# From the source: every expert's masses, the gates' names and kinds, and the outcomes' names.
# Corrected: the second expert's masses for the transmitter are printed as 0.05, 0.80 and 0.19,
#   which add up to 1.04. The first two are kept, and give the printed belief and plausibility.
# Reconstructed: which events feed which gate, from the gates' names, since the figure is missing;
#   and the event tree, from the ratios of the outcomes printed for the first expert alone.
# Not recoverable: the parameters of the source's noisy gates. Plain gates stand in for them, so
#   `release` does not reproduce the printed belief 8.97e-3, plausibility 7.38e-2 or Bet I 2.79e-2.
format: 1
name: CAPECO gasoline overfill
events:
  tape: {experts: [[0.12, 0.7], [0.2, 0.75]]}
  float: {experts: [[0.22, 0.68], [0.1, 0.88]]}
  operator: {experts: [[0.1, 0.8], [0.001, 0.95]]}
  transmitter: {experts: [[0.2, 0.75], [0.05, 0.8]]}
  gauging_tape: {experts: [[0.04, 0.7], [0.08, 0.9]]}
  fatigue: {experts: [[0.02, 0.85], [0.1, 0.6]]}
  turbulence: {experts: [[0.1, 0.8], [0.1, 0.8]]}
  roof_submersion: {experts: [[0.1, 0.7], [0.2, 0.75]]}
  flow_variation: {experts: [[0.02, 0.85], [0.1, 0.6]]}
  increased_pressure: {experts: [[0.002, 0.88], [0.01, 0.95]]}
  dike: {experts: [[0.1, 0.8], [0.08, 0.9]]}
  sprinkler: {experts: [[0.03, 0.8], [0.1, 0.85]]}
  immediate_ignition: {experts: [[0.01, 0.7], [0.05, 0.9]]}
  delayed_ignition: {experts: [[0.4, 0.4], [0.1, 0.8]]}
gates:
  gauge: {or: [tape, float]}
  level_check: {and: [gauge, operator]}
  automatic_gauging: {or: [level_check, transmitter]}
  manual_gauging: {or: [operator, gauging_tape]}
  tank_gauging: {and: [automatic_gauging, manual_gauging]}
  floating_roof: {or: [fatigue, turbulence, roof_submersion]}
  level_measurement: {or: [tank_gauging, floating_roof]}
  fill_time_error: {or: [flow_variation, increased_pressure]}
  release: {and: [level_measurement, fill_time_error]}
top: release
outcomes:  # C1 to C8 in the source
  - {name: safe, when: {release: false}}
  - {name: evacuation, when: {dike: false, immediate_ignition: false, sprinkler: false}}
  - {name: cloud_at_tank, when: {dike: false, immediate_ignition: false, delayed_ignition: false}}
  - {name: small_explosion, when: {dike: false, immediate_ignition: false}}
  - {name: pool_fire, when: {dike: false}}
  - {name: spill, when: {immediate_ignition: false, sprinkler: false}}
  - {name: cloud_off_site, when: {immediate_ignition: false, delayed_ignition: false}}
  - {name: large_explosion, when: {immediate_ignition: false}}
  - {name: large_pool_fire}
