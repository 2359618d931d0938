description: A table of points, such as a list of scenarios or a posterior sample
model: seiqr_saturated
points: scenarios.csv
