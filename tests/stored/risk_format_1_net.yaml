# Format 1's Petri net, as first released.
format: 1
mission_time: 10
net:
  places: {a: 1, b: 1, c: 1, d: 1, e: 2, f: 1, g: 1, h: 1, won: 0, paused: 0, fed: {when: cause}}
  variables: {stage: 0}
  transitions:
    constant: {rate: 0.1 * a, from: a}
    ageing: {weibull: [2, 20], from: [b]}
    skewed: {lognormal: [10, 2], from: c}
    slow: {uniform: [0, 20], from: d, speed: 0.5}
    wins: {weight: 1, priority: 1, from: {e: 2}, to: won}
    loses: {weight: 3, priority: 1, from: {e: 2}}
    outranked: {weight: 100, from: {e: 2}, to: won}
    pauses: {delay: 4, from: f, to: paused, set: {stage: stage + 1}}
    goes_on: {delay: 1, from: paused, guard: stage == 1}
    resumes: {delay: 8, from: g, unless: paused, memory: resume}
    restarts: {delay: 8, from: h, unless: paused, memory: restart}
events:
  cause: 0.3
  constant: {marking: a == 0}
  ageing: {marking: not b}
  skewed: {marking: c < 1}
  slow: {marking: d == 0}
  chosen: {marking: won}
  was_paused: {reached: paused > 0}
  resumed: {marking: g == 0}
  restarted: {marking: h == 0}
  followed: {marking: fed}
