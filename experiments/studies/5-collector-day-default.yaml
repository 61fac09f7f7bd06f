# A day of irradiance and collector output (Kovač et al.), on the published rows.
data: ../data/collector_day.csv
target: [irradiance, flat_panel, concentrator]
test_size: 0
time: 30
