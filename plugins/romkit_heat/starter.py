"""The case file and the mesh that `romkit init conduction` writes."""

from __future__ import annotations

CASE_FILE = """\
# A plate is heated at its base, through a layer of paste, and cooled by air at its top.
# Run it with: romkit solve conduction.yaml
case:
  type: conduction                      # its options: romkit plugins conduction
  mesh: plate.msh                       # its groups: romkit info plate.msh
  scale: 0.001                          # the mesh is in millimetres; all else is in SI units
  thickness: 0.04                       # of a 2-D mesh
  materials:
    paste: {conductivity: k_paste, density: 2500, heat_capacity: 700}
    metal: {conductivity: 200, density: 2700, heat_capacity: 900}
  boundaries:                           # the rest is insulated
    base: {power: P}                    # or {flux: ...} or {temperature: ...}
    top: {film: h, ambient: T_air}
  outputs:
    T_base: {mean: base}
    T_corner: {point: [0.04, 0.008]}
    T_hot: {max: paste}
parameters:                             # a range varies, a number is fixed
  k_paste: [1, 10]
  h: [50, 500]
inputs:                                 # a number, an expression in t, a table or a CSV file
  P: 10
  T_air: 20
time: {end: 600, step: 6}
basis: {rank: 12}
queries:
  - {k_paste: 4, h: 200}
"""

_COLUMNS, _ROWS, _BASE = 20, 8, 5
_GROUPS = [(1, "base"), (1, "top"), (2, "paste"), (2, "metal")]


def plate_mesh() -> str:
    """A rectangle of 40 × 8 in Gmsh's format 2.2. Its lowest row of cells is the paste."""
    width = _COLUMNS + 1
    points = [f"{n + 1} {2 * (n % width)} {n // width} 0" for n in range(width * (_ROWS + 1))]
    cells = [f"1 2 1 1 {n} {n + 1}" for n in range(1, _BASE + 1)]
    cells += [f"1 2 2 2 {n} {n + 1}" for n in range(_ROWS * width + 1, len(points))]
    for row in range(_ROWS):
        group = 4 if row else 3
        corners = range(row * width + 1, (row + 1) * width)
        cells += [f"3 2 {group} {group} {n} {n + 1} {n + 1 + width} {n + width}" for n in corners]
    sections = {
        "PhysicalNames": [f'{d} {n} "{name}"' for n, (d, name) in enumerate(_GROUPS, start=1)],
        "Nodes": points,
        "Elements": [f"{n} {cell}" for n, cell in enumerate(cells, start=1)],
    }
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for name, rows in sections.items():
        lines += [f"${name}", str(len(rows)), *rows, f"$End{name}"]
    return "\n".join(lines) + "\n"
