simulator: {python: simulator.py:warehouse}
space:
  x: [0, 1]
  servers: {low: 1, high: 9, type: int}
method: auto
budget: 60
seed: 3
out: timed
workers: 0
tracking: false
objective: {cost: minimize, service: maximize}
time_budget: 1h
