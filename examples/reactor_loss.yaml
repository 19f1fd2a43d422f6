# The reactor of plant.csv. Every probability and loss here is made up.
format: 1
name: Cooled reactor
events:
  upset: {signal: p_deviation, probability: 0.02, label: A watched tag leaves its limits}
  operator: {probability: 0.2, label: The operator does not act in time}
  trip: {probability: 0.02, label: The trip fails}
  relief: {probability: 0.05, label: The relief valve fails}
outcomes:
  - {name: normal, when: {upset: false}}
  - {name: corrected, when: {operator: false}, loss: 2000}
  - name: shutdown
    when: {trip: false}
    loss:
      production: {product: [{triangular: [4, 8, 24]}, 5000]}  # hours down × value an hour
  - name: venting
    when: {relief: false}
    loss: {production: {uniform: [100000, 400000]}, environment: {lognormal: [200000, 3]}}
  - name: rupture
    loss:
      production: {lognormal: [4e6, 2]}
      asset: 3e6
      health: {lognormal: [5e6, 5]}
      environment: {lognormal: [1e6, 3]}
loss_functions:
  TI-201:
    target: 152
    below: {shape: truncated_quadratic, maximum: 1500, distance: 6}  # unconverted feed
    above:
      - {shape: quadratic, points: [[156, 2000]]}  # by-products
      - {from: 156, shape: inverted_normal, points: [[158, 12000], [161, 45000], [166, 80000]]}
risk_levels: {low: 0, elevated: 5000, high: 20000}
