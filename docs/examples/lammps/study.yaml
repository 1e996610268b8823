name: argon
simulator:
  command: [lmp, -in, start.in]
  restart: [lmp, -in, resume.in]
  templates: [start.in, resume.in, model.in, sample.in]
  mode: continued                 # each run goes on from the last, and reports only its own steps
  steps: 500                      # 7.5 ps
  max_seed: 900000000             # the largest that LAMMPS accepts
  outputs:
    pressure: {pattern: '^sample \d+ +(?P<value>\S+)', match: mean}
    energy: {pattern: '^sample \d+ +\S+ +(?P<value>\S+)', match: mean}
space:
  epsilon: [0.22, 0.25]
  sigma: [3.36, 3.44]
targets:
  pressure: [1, 20]               # atm, and the miss that can be tolerated
  energy: [-1.365, 0.003]         # kcal/mol
budget: 120
