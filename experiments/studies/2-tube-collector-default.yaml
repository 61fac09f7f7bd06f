# Efficiency of an evacuated-tube collector, on the published rows.
data: ../data/etsc_train.csv
test: ../data/etsc_test.csv
target: efficiency
time: 10
