simulator: {python: simulator.py:warehouse}
space:
  x: [0, 1]
  servers: {low: 1, high: 9, type: int}
method: auto
budget: 60
seed: 3
out: goals
workers: 0
tracking: false
objective: cost
constraints: [service >= 0.9, x + servers / 10 <= 1.7]
baseline: {x: 1, servers: 5}
start: [{x: 0.85, servers: 2}]
common_random_numbers: true
