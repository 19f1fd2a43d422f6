# The risk model of `forewarn train data=tep`.
#
# Pairing these barriers and losses with the Tennessee Eastman process is an illustration.
# Published by Adedigba (2017): the 21 event probabilities of the Tesoro Anacortes release barrier,
# that plant's other five barrier probabilities, and the losses of the Richmond crude unit.
# Reconstructed: the gates, which give the published top probability (0.0842), and the branches.
# Assumed: both correlations, and the Richmond accident's loss for a catastrophe.
format: 1
name: An illustration only, with barriers (Tesoro) and losses in dollars (Richmond) from other plants
events:
  deviation: {signal: p_deviation, probability: 0.068, label: A watched tag leaves its limits}
  organisation: {probability: 0.0069, label: Management and organisation fail}
  dispersion: {probability: 0.0025, label: Dispersion barrier fails}
  ignition: {probability: 0.026, label: Ignition barrier fails}
  escalation: {probability: 0.0286, label: Escalation barrier fails}
  emergency: {probability: 0.0229, label: Emergency response fails}
  BE1: {probability: 0.025, label: High-temperature hydrogen attack (HTHA)}
  BE2: {probability: 0.015, label: Valves hard to operate at start-up}
  BE3: {probability: 0.05, label: Start-up leaks not reported}
  BE4: {probability: 0.001, label: Hydrogen-induced cold cracking}
  BE5: {probability: 0.01, label: Inexperience}
  BE6: {probability: 0.01, label: Work without a permit}
  BE7: {probability: 0.083, label: Outside supervision fails}
  BE8: {probability: 0.005, label: Wrong procedure}
  BE9: {probability: 0.01, label: Poor exchanger material}
  BE10: {probability: 0.01, label: High mechanical stress}
  BE11: {probability: 0.001, label: Too little instrumentation}
  BE12: {probability: 0.05, label: Inspection long overdue}
  BE13: {probability: 0.09, label: Weak HTHA detection methods}
  BE14: {probability: 0.025, label: Inspectors not trained for HTHA}
  BE15: {probability: 0.055, label: HTHA inspection fails}
  BE16: {probability: 0.05, label: Flange leak missed}
  BE17: {probability: 0.05, label: Minor release missed}
  BE18: {probability: 0.005, label: Wrong maintenance procedure}
  BE19: {probability: 0.05, label: Maintenance delayed}
  BE20: {probability: 0.066, label: Monitoring misses HTHA}
  BE21: {probability: 0.05, label: Monitoring not carried out}
gates:
  process_upset: {or: [BE1, BE2, BE3, BE4]}
  operator_error: {or: [BE5, BE6, BE7, BE8]}
  operation: {and: [process_upset, operator_error]}
  design: {or: [BE9, BE10, BE11]}
  damage_missed: {and: [BE13, BE14, BE15, BE16, BE17]}
  inspection: {or: [BE12, damage_missed]}
  poor_upkeep: {or: [BE18, BE19]}
  poor_monitoring: {or: [BE20, BE21]}
  maintenance: {and: [poor_upkeep, poor_monitoring]}
  release: {or: [operation, design, inspection, maintenance]}
top: release
dependence:
  # One organisation stands behind all the later barriers.
  - {copula: gaussian, nodes: [organisation, dispersion, ignition, escalation, emergency], correlation: 0.4}
  # One crew does the upkeep and the monitoring.
  - {copula: gaussian, nodes: [BE18, BE19, BE20, BE21], correlation: 0.5}
# A failure of the organisation makes each outcome one level worse.
outcomes:
  - {name: no_deviation, when: {deviation: false}}
  - {name: safe, when: {organisation: false, release: false}}
  - {name: near_miss, when: {organisation: false, dispersion: false}, loss: 100000}
  - {name: mishap, when: {organisation: false, ignition: false}, loss: {production: 175e6}}
  - name: incident
    when: {organisation: false, escalation: false}
    loss: {production: 175e6, asset: 12.5e6, environment: 21.5e6}
  - name: accident
    when: {organisation: false, emergency: false}
    loss: &everything {production: 175e6, asset: 12.5e6, health: 201e6, environment: 21.5e6}
  - {name: catastrophe, when: {organisation: false}, loss: *everything}
  - {name: near_miss, when: {release: false}}
  - {name: mishap, when: {dispersion: false}}
  - {name: incident, when: {ignition: false}}
  - {name: accident, when: {escalation: false}}
  - {name: catastrophe}
