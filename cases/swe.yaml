# Jets on a rotating planet break up into vortices; DMD models the vorticity of days 3 to 6.
# Run it with: romkit solve swe.yaml
case:                       # its options: romkit plugins swe
  type: swe
  grid: [360, 160]          # longitudes, latitudes; the step follows, and is 30 s here
  duration: 518400          # in seconds, like all times: 6 days, of which the last 3 are kept
  interval: 900             # a snapshot every 15 minutes
  field: vorticity          # or height, velocities
basis: {type: sketchy-dmd, rank: 20}
seed: 0
