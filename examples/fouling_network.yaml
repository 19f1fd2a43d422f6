# A dynamic Bayesian network: an exchanger fouls unseen, and a noisy alarm is read every day.
# Times are in days. The figures are made up.
format: 1
name: Exchanger fouling
step: 1
mission_time: 20
events:
  was_fouled: {previous: fouled, initially: 0.02}
  was_leaking: {previous: leaking}
gates:
  fouled: {given: [was_fouled], table: [0.01, 0.97]}
  leaking: {given: [was_leaking, fouled], table: [0.0005, 0.02, 1, 1]}
  hot_outlet: {given: [fouled], table: [0.05, 0.8], label: the alarm}
top: leaking
evidence:
  - {time: 4, seen: {hot_outlet: false}}
  - {time: 8, seen: {hot_outlet: true}}
  - {time: 9, seen: {hot_outlet: true}}
  - {time: 12, seen: {leaking: false}}
