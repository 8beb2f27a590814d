"""Write the mesh of cooler.yaml: a chip, a layer of paste and a finned cooler, in millimetres.

Run it with: python cooler_mesh.py [RESOLUTION] [--out FILE]
"""

import argparse
from itertools import pairwise
from pathlib import Path

import meshio
import numpy as np

VOLUMES = {"chip": 1, "paste": 2, "cooler": 3}
FINS = 4

# The planes that bound the parts, and the cells between them at resolution 1.
X = [-21, -18, -8, -5, 5, 8, 18, 21], [1, 3, 1, 4, 1, 3, 1]
Y = [-21, -8, 8, 21], [3, 6, 3]
Z = [0, 1, 1.1, 6.1, 31.1], [1, 1, 3, 8]
FIN_CENTRES, FIN_THICKNESS, CHIP_WIDTH = np.array([-19.5, -6.5, 6.5, 19.5]), 3, 16

CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
FACES = [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]


def axis(planes, cells, resolution):
    pieces = [
        np.linspace(low, high, max(1, round(count * resolution)) + 1)[1:]
        for (low, high), count in zip(pairwise(planes), cells, strict=True)
    ]
    return np.concatenate([planes[:1], *pieces])


def part_at(x, y, z):
    """The number of the volume that holds each point, or 0 for air."""
    _, chip_top, paste_top, base_top, _ = Z[0]
    over_chip = np.maximum(abs(x), abs(y)) < CHIP_WIDTH / 2
    in_fin = abs(x[:, None] - FIN_CENTRES).min(axis=1) < FIN_THICKNESS / 2
    parts = [
        over_chip & (z < chip_top),
        over_chip & (z < paste_top),
        (z > paste_top) & (in_fin | (z < base_top)),
    ]
    return np.select(parts, list(VOLUMES.values()))


def cooler_mesh(resolution=1.0):
    """Hexahedra in the groups chip, paste and cooler, and the faces in the air flow: fins."""
    grid = np.meshgrid(*(axis(*side, resolution) for side in (X, Y, Z)), indexing="ij")
    points = np.stack(grid, axis=-1).reshape(-1, 3)
    node = np.arange(len(points)).reshape(grid[0].shape)
    cells = node[:-1, :-1, :-1].reshape(-1, 1) + np.array([node[corner] for corner in CORNERS])
    parts = part_at(*points[cells].mean(axis=1).T)
    used, cells = np.unique(cells[parts > 0], return_inverse=True)
    points, cells, parts = points[used], cells.reshape(-1, 8), parts[parts > 0]

    faces = cells[:, FACES].reshape(-1, 4)
    _, first, count = np.unique(np.sort(faces), axis=0, return_index=True, return_counts=True)
    outer = faces[first[count == 1]]
    fins = outer[points[outer, 2].min(axis=1) >= Z[0][3]]

    tags = [parts, np.full(len(fins), FINS)]
    return meshio.Mesh(
        points,
        [("hexahedron", cells), ("quad", fins)],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={name: [tag, 3] for name, tag in VOLUMES.items()} | {"fins": [FINS, 2]},
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("resolution", nargs="?", type=float, default=1.0, help="cells per length")
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("cooler.msh"))
    given = parser.parse_args()
    mesh = cooler_mesh(given.resolution)
    meshio.gmsh.write(given.out, mesh, fmt_version="2.2", binary=False, float_fmt=".12g")


if __name__ == "__main__":
    main()
