# The heat sink to a proven accuracy: romkit picks the samples and the rank.
# Run it with: romkit solve heatsink-certified.yaml
case: {type: heatsink}
parameters:
  k1: [0.1, 10]
  k2: [0.1, 10]
  k3: [0.1, 10]
  k4: [0.1, 10]
  Bi: 0.1
time: {end: 10, step: 0.1}
tolerance: 1e-3                         # on the bound of the relative error, in the energy norm
queries:
  - {k1: 6, k2: 7, k3: 8, k4: 9}
  - {k1: 9.5, k2: 0.15, k3: 4, k4: 0.2}
validate: 8
seed: 0
