# Four layers of protection that share a maintenance crew. The figures are illustrative.
format: 1
name: Overpressure trip
events:
  control_loop: 1e-3
  alarm: 1e-3
  trip_a: 1e-4
  trip_b: 1e-4
  relief_valve: 1e-4
gates:
  both_trips: {and: [trip_a, trip_b]}
  rupture: {and: [control_loop, alarm, both_trips, relief_valve]}
top: rupture
dependence:
  - copula: gaussian
    nodes: [control_loop, alarm, trip_a, trip_b, relief_valve]
    correlation:
      - [1.0, 0.3, 0.1, 0.1, 0.1]
      - [0.3, 1.0, 0.2, 0.2, 0.1]
      - [0.1, 0.2, 1.0, 0.5, 0.1]
      - [0.1, 0.2, 0.5, 1.0, 0.1]
      - [0.1, 0.1, 0.1, 0.1, 1.0]
