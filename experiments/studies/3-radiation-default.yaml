# Daily solar radiation (Al-Hajj and Assi), on a typical year at Greensboro.
data: ../data/daily_irradiance.csv
target: radiation
split: random
date: date
seasons: auto
time: 40
