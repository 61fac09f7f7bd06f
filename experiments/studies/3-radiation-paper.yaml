# Daily solar radiation (Al-Hajj and Assi), on a typical year at Greensboro.
# The number of generations is our choice.
data: ../data/daily_irradiance.csv
target: radiation
split: random
date: date
weighting: false
fit_constants: false
choice: best
islands: 1
seasons: two-monthly
kinds: gp
generations: 100
primitives: [add, sub, mul, div, sqrt, log10]
gp:
  population: 500
  survival: generational
  start_depth: 4
  max_depth: 6
  rising_depth: true
  resizing: true
  rates:
    crossover: 0.85
    subtree_mutation: 0.15
    reproduction: 0
    point_mutation: 0
    hoist_mutation: 0
    constant_mutation: 0
    insertion: 0
    term_addition: 0
    term_crossover: 0
