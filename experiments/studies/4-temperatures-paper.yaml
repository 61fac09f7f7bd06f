# Four temperatures from eight inputs by GMDH (Kasaeian et al.), on data from NREL's SERF West array.
# Population, layers and generations are our choice.
data: ../data/array_temperatures.csv
target: [module_temp_1, module_temp_2, module_temp_3, inverter_temp]
split: random
kinds: gmdh
weighting: false
fit_constants: false
choice: best
islands: 1
generations: 200
max_size: 5000
gmdh:
  population: 50
  max_layers: 3
  selection: roulette
  survival: generational
