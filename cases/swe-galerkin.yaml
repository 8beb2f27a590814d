# The shallow-water equations themselves, projected on 80 modes of days 3 to 6.
# The model replays that window quickly; it does not forecast the days after it.
# Run it with: romkit solve swe-galerkin.yaml
case:
  type: swe
  field: state              # h, u and v, weighted by their energy
basis: {type: rpod-gaussian, rank: 80, center: true}
seed: 0
