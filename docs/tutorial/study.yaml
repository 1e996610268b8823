name: depot

simulator:
  command: ["{python}", depot.py, depot.in]
  templates: [depot.in]
  outputs:
    cost: {pattern: 'daily cost\s*=\s*(?P<value>\S+)'}
    fill: {pattern: 'fill rate\s*=\s*(?P<value>\S+)'}

space:
  reorder: {low: 0, high: 400, type: int}
  quantity: {low: 40, high: 400, type: int, step: 20}
  carrier: {choices: [rail, road, air]}

objective: cost
constraints:
  - fill >= 0.98
  - reorder + quantity <= 500
baseline: {reorder: 340, quantity: 120, carrier: rail}

common_random_numbers: true
increment_timeout: 10m
time_budget: 8h
