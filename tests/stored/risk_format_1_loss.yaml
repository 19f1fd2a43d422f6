# Format 1's losses, loss functions and risk levels, as first released.
format: 1
events: {leak: 0.1}
outcomes:
  - {name: safe, when: {leak: false}}
  - name: spill
    loss:
      production: {product: [{triangular: [1, 2, 6]}, 100]}
      asset: {lognormal: [1000, 3]}
      health: {uniform: [100, 300]}
      environment: {sum: [10, 30]}
      other: 5
risk_levels: {low: 0, raised: 100, high: 1000}
loss_functions:
  quadratic: {target: 10, shape: quadratic, coefficient: 3, separate: true}
  truncated: {target: 10, shape: truncated_quadratic, maximum: 100, distance: 4}
  quartic: {target: 10, shape: quartic, coefficients: [3, 1, 2]}
  normal: {target: 10, shape: inverted_normal, maximum: 100, width: 2}
  modified: {target: 10, shape: modified_inverted_normal, maximum: 100, distance: 4, width: 2}
  beta: {target: 10, shape: inverted_beta, maximum: 100, alpha: 3, range: [6, 18]}
  gamma: {target: 10, shape: inverted_gamma, maximum: 100, alpha: 3, origin: 2}
  pieces:
    target: 10
    below: {shape: quadratic, points: [[9, 5]]}
    above:
      - {shape: quadratic, coefficient: 1}
      - {from: 11, shape: quadratic, coefficient: 10}
