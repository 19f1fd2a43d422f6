# An invented fault tree. tank_overflow_records.csv holds synthetic records, with 2% noise, of a
# plant that differs from it: there, a drifting gauge also blinds the trip when the test is overdue.
format: 1
name: Tank overflow
events:
  gauge_drifts: 0.05
  valve_sticks: 0.02
  wrong_lineup: 0.01
  alarm_fails: 0.03
  operator_busy: 0.1
  switch_fails: 0.02
  trip_bypassed: 0.01
  test_overdue: 0.08
  trip_valve_worn: 0.15
gates:
  overfilling: {or: [gauge_drifts, valve_sticks, wrong_lineup]}
  no_response: {or: [alarm_fails, operator_busy]}
  hidden_wear: {and: [test_overdue, trip_valve_worn]}
  no_trip: {or: [switch_fails, trip_bypassed, hidden_wear]}
  overflow: {and: [overfilling, no_response, no_trip]}
top: overflow
