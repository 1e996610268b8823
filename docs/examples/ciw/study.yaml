name: clinic
simulator: {python: clinic.py:day}
space:
  clerks: {low: 1, high: 5, type: int}
  nurses: {low: 2, high: 8, type: int}
  doctors: {low: 4, high: 10, type: int}
  radiographers: {low: 1, high: 5, type: int}
objective: wages
constraints:
  - quantile(wait, 0.9) <= 45
baseline: {clerks: 2, nurses: 4, doctors: 8, radiographers: 2}
common_random_numbers: true
budget: 600
