# Fire spreading among four gasoline tanks, after Kamil (2019), chapter 3.
# The source gives 10 t for each tank, which is taken as 13.5 m³. It gives no distances:
# the positions serve the drawing alone.
format: 1
name: Four tanks
mission_time: 30
domino:
  time_unit: min
  units:
    T1: {volume: 13.5, at: [0, 10], primary: 1}
    T2: {volume: 13.5, at: [10, 10]}
    T3: {volume: 13.5, at: [0, 0]}
    T4: {volume: 13.5, at: [10, 0]}
  heat:  # kW/m², from the tank on fire to each other
    T1: {T2: 20.5, T3: 20.5, T4: 11}
    T2: {T1: 20.5, T4: 20.5, T3: 11}
    T3: {T1: 20.5, T4: 20.5, T2: 11}
    T4: {T2: 20.5, T3: 20.5, T1: 11}
gates:
  spreads: {or: [T2, T3, T4], label: The fire spreads}
top: spreads
