# The default method on the problems, noise levels, budgets and seeds of benchmark-complete: 1,440 studies.
# It chooses its own design and kernel, so those factors are left out.
name: benchmark-auto
problems: [branin, goldstein_price, rosenbrock4, hartman4, hartman6, sphere6]
methods: [auto]
noise_sd: [0.05, 0.2, 0.5]
noise_known: true
budget: [20d, 40d]
repeats: 40
