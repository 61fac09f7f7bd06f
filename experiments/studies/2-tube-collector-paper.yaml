# Efficiency of an evacuated-tube collector, on the published rows.
# The head, the range of constants and the rates marked below are our choice.
data: ../data/etsc_train.csv
test: ../data/etsc_test.csv
target: efficiency
weighting: false
fit_constants: false
choice: best
islands: 1
kinds: gep
generations: 1239
stop_at: {correlation: 0.999}
primitives: [add, sub, mul, div, exp, log, avg, square, inv, cbrt, min, max, atan, one_minus]
constants: {low: -10, high: 10}
gep:
  population: 30
  genes: 3
  head: 8
  selection: roulette
  survival: generational
  rates:
    mutation: 0.00138
    gene_recombination: 0.00277
    gene_transposition: 0.00277
    permutation: 0.00546
    inversion: 0.00546
    function_insertion: 0.00206
    random_chromosome: 0.00206
    # Not published.
    is_transposition: 0.00546
    ris_transposition: 0.00546
    one_point_recombination: 0.00277
    two_point_recombination: 0.00277
    dc_mutation: 0.02
    constant_mutation: 0.02
    dc_inversion: 0.00546
    dc_transposition: 0.00546
