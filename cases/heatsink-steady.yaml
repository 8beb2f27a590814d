# The heat sink once it has warmed up, over the fins' conductivities and the cooling.
# Run it with: romkit solve heatsink-steady.yaml
case: {type: heatsink}
parameters:
  k1: {min: 0.1, max: 10, scale: log}
  k2: {min: 0.1, max: 10, scale: log}
  k3: {min: 0.1, max: 10, scale: log}
  k4: {min: 0.1, max: 10, scale: log}
  Bi: {min: 0.01, max: 1, scale: log}
time: steady
snapshots: {sampling: sobol, count: 256}
basis: {type: svd, rank: 40}
queries:
  - {k1: 1.5, k2: 1.5, k3: 1.5, k4: 1.5, Bi: 0.1}
  - {k1: 0.4, k2: 0.6, k3: 0.8, k4: 1.2, Bi: 0.1}
  - {k1: 1.8, k2: 4.2, k3: 5.7, k4: 2.9, Bi: 0.3}
validate: 8
seed: 0
