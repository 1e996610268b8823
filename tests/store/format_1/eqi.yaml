simulator: {python: simulator.py:chained}
space:
  x: {low: 0.01, high: 1, log: true}
  servers: {low: 1, high: 9, type: int}
  policy: {choices: [fifo, lifo]}
method: {name: eqi, initial_points: 8, initial_increments: 2}
budget: 48
seed: 3
out: eqi
workers: 0
tracking: false
