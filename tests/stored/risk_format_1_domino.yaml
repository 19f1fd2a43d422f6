# Format 1's tank layout, as first released. Its probits are made up.
format: 1
mission_time: 60
events: {leak: 0.5, pump: 0.25}
domino:
  time_unit: min
  units:
    source:
      {volume: 100, at: [0, 0], primary: {when: leak}, radiates: 25000, burns_for: 40, explodes: 0.5}
    near: {volume: 1000, at: [10, 0], radiates: 0, threshold: 12, probit: [17, -1.85], label: Near}
    coated: {volume: 1000, at: [0, 99], radiates: 0, probit: [20, -1.85]}
    blasted: {volume: 1000, at: [99, 0], radiates: 0, blast_probit: [-19, 2.4], blast_threshold: 20}
    apart: {volume: 1000, at: [99, 99], radiates: 0, primary: 0.1}
  heat: {source: {coated: 30}}
  overpressure: {source: {blasted: 30}}
  barriers:
    deluge: {protects: [near], fails: {when: pump}, heat: 0.5}
    coating: {protects: [coated], fails: 0.2, delay: 45}
    wall: {protects: [blasted], fails: 0.4, overpressure: 0.5}
