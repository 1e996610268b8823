# `grid` holds two of these three repeats, and the torn beginning of another study's line.
name: stored
problems: [branin, inventory]
methods: [{name: aei, c: 2, label: AEI 2}, RS]
budget: 6d
initial_points: 8
repeats: 3
out: grid
tracking: false
