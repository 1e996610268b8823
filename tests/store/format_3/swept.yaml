simulator: {python: simulator.py:call_centre}
space: {x: [0, 1]}
method: auto
budget: 60
seed: 3
out: swept
workers: 0
tracking: false
objective: cost
constraints:
  - worst(quantile(wait, 0.5)) <= 0.6
  - late / calls <= 2 * baseline(late / calls)
  - prob(failed) <= 0.5
baseline: {x: 0.6}
scenarios:
  calm: {demand: 1, callers: 2, scenario_weight: 3}
  peak: {demand: 1.5, callers: 8}
fidelities:
  rough: {cells: 2, relative_cost: 0.5}
  full: {cells: 1000}
common_random_numbers: true
