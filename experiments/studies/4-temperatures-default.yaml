# Four temperatures from eight inputs by GMDH (Kasaeian et al.), on data from NREL's SERF West array.
data: ../data/array_temperatures.csv
target: [module_temp_1, module_temp_2, module_temp_3, inverter_temp]
split: random
kinds: gmdh
time: 40
