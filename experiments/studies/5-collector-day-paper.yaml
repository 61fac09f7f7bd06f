# A day of irradiance and collector output (Kovač et al.), on the published rows.
# The depths and the range of constants are our choice.
data: ../data/collector_day.csv
target: [irradiance, flat_panel, concentrator]
test_size: 0
weighting: false
fit_constants: false
choice: best
islands: 1
kinds: gp
generations: 3000
max_size: 200
primitives: [add, sub, mul, div, square, inv, abs]
constants: {low: 0, high: 10, pool: 6}
gp:
  population: 500
  survival: generational
  elites: 5
  start_depth: 5
  max_depth: 7
  rates:
    crossover: 0.7
    subtree_mutation: 0.1
    reproduction: 0.2
    point_mutation: 0
    hoist_mutation: 0
    constant_mutation: 0
    insertion: 0
    term_addition: 0
    term_crossover: 0
