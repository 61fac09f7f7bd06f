# Efficiency of a cooled and an uncooled PV panel (Esen et al.), on simulated data.
# Population, genes, head and generations are our choice.
data: ../data/pv_panel_simulated.csv
target: efficiency
split: random
group: panel
weighting: false
fit_constants: false
choice: best
islands: 1
kinds: gep
generations: 2000
max_size: 200
primitives: [add, sub, mul, div, sin, cos, atan, cube, cbrt, root4, root5]
gep:
  population: 100
  genes: 4
  head: 8
  selection: roulette
  survival: generational
  rates:
    mutation: 0.044
    inversion: 0.1
    one_point_recombination: 0.4
    two_point_recombination: 0
    gene_recombination: 0
