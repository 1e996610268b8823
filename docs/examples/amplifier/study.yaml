name: amplifier
simulator:
  command: [ngspice, -b, amp.cir]
  templates: [amp.cir]
  outputs:
    power: {pattern: '^power = (?P<value>\S+)', match: mean}      # mW
    gain: {pattern: '^gain = (?P<value>\S+)', match: samples}
    bias: {pattern: '^bias = (?P<value>\S+)', match: samples}     # V
space:                                                            # ohms
  r1: {low: 20000, high: 1000000, log: true}
  r2: {low: 2000, high: 200000, log: true}
  rc: {low: 1000, high: 30000, log: true}
  re: {low: 50, high: 3000, log: true}
objective: power
constraints:
  - prob(9 <= gain <= 11 and 4 < bias < 6.5) >= 0.9
baseline: {r1: 47000, r2: 6800, rc: 3300, re: 300}
common_random_numbers: true
budget: 500
