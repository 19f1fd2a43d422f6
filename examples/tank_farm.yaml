# A made-up tank farm: a fault tree starts the fire, the layout spreads it, and outcomes price it.
# The heat and blast probits are illustrative too. Do not use them for a real site.
format: 1
name: Tank farm
mission_time: 60
events:
  overfill: {signal: p_deviation, probability: 0.01}
  ignition: 0.1
  fire_pump: {probability: 0.08, label: The fire pump does not start}
gates:
  pool_fire: {and: [overfill, ignition]}
  spreads: {or: [A2, A3, B1, B2, B3], label: The fire spreads}
  most_tanks: {at_least: 4, of: [A1, A2, A3, B1, B2, B3]}
domino:
  time_unit: min
  units:
    A1:
      <<: &tank {volume: 3000, radiates: 210000, probit: [16.82, -1.85]}
      at: [0, 30]
      primary: {when: pool_fire}
    A2: {<<: *tank, at: [30, 30], explodes: 0.1}
    A3: {<<: *tank, at: [60, 30]}
    B1: {<<: *tank, at: [0, 0]}
    B2: {<<: *tank, at: [30, 0], blast_probit: &shell [-18.96, 2.44]}
    B3: {<<: *tank, at: [60, 0], blast_probit: *shell}
  overpressure:  # kPa
    A2: {B2: 30, B3: 18}
  barriers:
    deluge: {protects: [A2, B1, B2], fails: {when: fire_pump}, heat: 0.5}
    coating: {protects: [A3], fails: 0.05, delay: 15}
top: spreads
outcomes:
  - {name: safe, when: {pool_fire: false}}
  - {name: farm_lost, when: {most_tanks: true}, loss: 60000000}
  - {name: several_tanks, when: {spreads: true}, loss: 15000000}
  - {name: one_tank, loss: 4000000}
