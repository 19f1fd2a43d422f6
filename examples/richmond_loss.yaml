# The Richmond crude unit (Adedigba, 2017, chapter 8), in dollars.
# Published: the probabilities, the losses (Tables 8.4 to 8.6) and the loss function's points
# (Table 8.7). Reconstructed: the branches, as a count of failed barriers. Assumed: the risk levels.
format: 1
name: Richmond crude unit
events:
  deviation: {signal: p_deviation, probability: 0.068}
  design: 0.2567
  operation: 0.27
  equipment: 0.2628
  human: 0.287
  organisation: 0.2959
  external: 0.0171
gates:
  one_failed: {at_least: 1, of: &barriers [design, operation, equipment, human, organisation, external]}
  two_failed: {at_least: 2, of: *barriers}
  three_failed: {at_least: 3, of: *barriers}
  four_failed: {at_least: 4, of: *barriers}
top: deviation
outcomes:
  - {name: no_deviation, when: {deviation: false}}
  - name: accident
    when: {four_failed: true}
    loss:
      production: &production {product: [168, 1041666.7]}  # hours down × value an hour
      # As published, these two multiply by the damage radius, where the formula asks for the area.
      asset: &asset {product: [25.088, 500000]}  # × asset density
      health: {product: [25.088, 8, 1000000]}  # × people × the cost of a life
      environment: &environment {sum: [480000, 12000000, 9000000]}  # soil, water and air
  - name: incident
    when: {three_failed: true}
    loss: {production: *production, asset: *asset, environment: *environment}
  - {name: mishap, when: {two_failed: true}, loss: {production: *production}}
  - {name: near_miss, when: {one_failed: true}, loss: 100000}
  - {name: safe}
loss_functions:
  feed_temperature:
    target: 350
    above:
      - {shape: modified_inverted_normal, points: [[380, 4e6]]}
      - {from: 380, shape: modified_inverted_normal, points: [[420, 410e6]]}
    below:
      - {shape: modified_inverted_normal, points: [[330, 2e6]]}
      - {from: 330, shape: modified_inverted_normal, points: [[310, 8.2e6]]}
risk_levels: {acceptable: 0, tolerable: 5e6, intolerable: 10e6}
