# Huang et al.'s table III, had each noise variance been used as the SD. SKO stops by its printed rule.
name: sko-squared-noise
problems:
  - {name: camel, noise_sd: [0.0144, 0.0576]}
  - {name: tilted_branin, noise_sd: 4.0}
  - {name: ackley5, noise_sd: 0.0036}
methods: [SKO, DIRECT]
budget: 200d
stop_at_s99: true
repeats: 25
