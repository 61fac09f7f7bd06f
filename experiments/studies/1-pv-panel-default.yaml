# Efficiency of a cooled and an uncooled PV panel (Esen et al.), on simulated data.
data: ../data/pv_panel_simulated.csv
target: efficiency
split: random
group: panel
time: 20
