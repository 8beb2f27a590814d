# A heat sink warms up: a post with four fins, whose conductivities k1 to k4 vary.
# Run it with: romkit solve heatsink.yaml
case: {type: heatsink}                  # its options: romkit plugins heatsink
parameters:                             # a range varies, a number is fixed
  k1: [0.1, 10]
  k2: [0.1, 10]
  k3: [0.1, 10]
  k4: [0.1, 10]
  Bi: 0.1                               # the Biot number: how well the surface is cooled
time: {end: 10, step: 0.1}
snapshots: {sampling: grid, levels: 5}  # 625 runs of the full model
basis: {type: rpod-achlioptas, rank: 25}
queries:
  - {k1: 6, k2: 7, k3: 8, k4: 9}
validate: 8                             # unseen samples, checked against the full model
seed: 0
