simulator: {python: simulator.py:independent}
space:
  x: {low: 0.01, high: 1, log: true}
  servers: {low: 1, high: 9, type: int}
  policy: {choices: [fifo, lifo]}
method: auto
budget: 80
seed: 3
out: confirmed
workers: 0
tracking: false
