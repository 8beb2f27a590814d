# A chip under thermal paste and a finned aluminium cooler, in SI units and degrees Celsius.
# Run it with: romkit solve cooler.yaml
case:
  type: conduction                      # its options: romkit plugins conduction
  mesh: cooler.msh                      # for a finer one: python cooler_mesh.py 2
  scale: 0.001                          # the mesh is in millimetres
  materials:
    chip: {conductivity: 150, density: 2330, heat_capacity: 710}
    paste: {conductivity: k_paste, density: 2500, heat_capacity: 700}
    cooler: {conductivity: 200, density: 2700, heat_capacity: 900}
  boundaries:                           # the rest is insulated
    fins: {film: h, ambient: T_air}
  sources:
    chip: {power: P}
  initial: 20
  outputs:
    T_chip: {mean: chip}
    T_tip: {point: [0.0195, 0, 0.03]}   # near the top of an outer fin
    T_hot: {max: chip}
parameters:
  k_paste: {min: 0.5, max: 10, scale: log}    # W/(m K)
  h: {min: 20, max: 200, scale: log}          # W/(m² K): from a faint draught to a strong fan
inputs:
  P: {times: [0, 60, 65, 180, 185, 300], values: [10, 10, 45, 45, 20, 20]}    # W
  T_air: 25
time: {end: 300, step: 3}
tolerance: 1e-3                               # romkit picks the samples and the rank
queries:
  - {k_paste: 4, h: 80}
  - {k_paste: 1, h: 40, P: "20 + 10*sin(t/20)", T_air: 35}
validate: 4
seed: 0
