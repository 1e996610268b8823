# A study of an external program. Paths are relative to this file.
name: my-study                  # results go to runs/my-study

simulator:
  # Run without a shell, in a fresh folder each time. For your own program: [./solver, input.deck]
  command: ["{python}", program.py, input.deck, --seed, "{seed}"]
  # Copied to that folder, with each {parameter} and {seed} filled in.
  templates: [input.deck]
  # files: [mesh.dat]           # copied as they are
  # derived: {depth: thickness * layers}    # more placeholders, by formula
  output:
    # The last match counts. Name the error sd, variance, relative or half_width, or leave it out.
    pattern: 'cost\s*=\s*(?P<value>\S+)\s*\+/-\s*(?P<sd>\S+)'
    # file: results.txt         # if the result is not on standard output
    # In place of a pattern: json: total.cost, or xml: summary/@cost

space:
  thickness: [0.5, 5]
  layers: {low: 1, high: 6, type: int}

direction: minimize             # or maximize
budget: 100                     # runs of the program; run again with more to extend the study
seed: 0
increment_timeout: 600          # seconds, after which a hung run is killed
