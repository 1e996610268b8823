simulator: {python: simulator.py:call_centre}
space: {x: [0, 1]}
method: auto
budget: 54
seed: 3
out: drawn
workers: 0
tracking: false
objective: cvar(cost, 0.5)
constraints: ["prob(wait > 1) <= 0.3"]
scenarios: days.csv
fidelities:
  rough: {cells: 2}
  full: {cells: 1000}
data: earlier.csv
