"""What `romkit init` writes: a rod of linear elements, heated at one end, cooled at the other."""

from collections.abc import Mapping

_CELLS = 20
_NODES = _CELLS + 1


def _market(shape: tuple[int, int], entries: Mapping[tuple[int, int], float]) -> str:
    lines = [
        "%%MatrixMarket matrix coordinate real general",
        f"{shape[0]} {shape[1]} {len(entries)}",
    ]
    lines += [f"{i} {j} {value!r}" for (i, j), value in sorted(entries.items())]
    return "\n".join(lines) + "\n"


def _rod(own: float, neighbour: float, film: float = 0.0) -> str:
    """The sum of the element matrices [[own, neighbour], [neighbour, own]]."""
    entries = {(i, i): 2 * own for i in range(2, _NODES)}
    entries |= {(1, 1): own, (_NODES, _NODES): own + film}
    for i in range(1, _NODES):
        entries[i, i + 1] = entries[i + 1, i] = neighbour
    return _market((_NODES, _NODES), entries)


_MASS = _rod(1 / (3 * _CELLS), 1 / (6 * _CELLS))
_HEATER = _market((_NODES, 1), {(1, 1): 1})
_ENDS = _market((2, _NODES), {(1, 1): 1, (2, _NODES): 1})

MATRICES_FILES = {
    "M.mtx": _MASS,
    "K.mtx": _rod(_CELLS, -_CELLS),
    "H.mtx": _market((_NODES, _NODES), {(_NODES, _NODES): 1}),
    "f.mtx": _HEATER,
    "c.mtx": _ENDS,
}
MATRICES = """\
# A heated rod, as M x' + A x = f. Name your own files, then run: romkit solve matrices.yaml
case:
  type: matrices                        # its options: romkit plugins matrices
  mass: M.mtx                           # FILE, FILE:NAME or "FILE:sys.A{2}"
  stiffness: [[1, K.mtx], [h, H.mtx]]   # a sum of [coefficient, file] terms
  load: [[P, f.mtx]]
  outputs: {T: c.mtx}                   # two rows give T1 and T2
parameters:
  h: [1, 10]
inputs:
  P: 1
time: {end: 10, step: 0.1}
basis: {type: svd, rank: 6}
queries:
  - {h: 4}
"""

STATE_SPACE_FILES = {
    "rod.E.mtx": _MASS,
    "rod.A.mtx": _rod(-_CELLS, _CELLS, film=-4),
    "rod.B.mtx": _HEATER,
    "rod.C.mtx": _ENDS,
}
STATE_SPACE = """\
# A heated rod, as E x' = A x + B u, y = C x.
# Name your own files, then run: romkit solve state-space.yaml
case:
  type: state-space                     # its options: romkit plugins state-space
  E: rod.E.mtx                          # or all four at once, with file: model.mat
  A: rod.A.mtx
  B: rod.B.mtx
  C: rod.C.mtx
inputs:
  u1: 1                                 # a number, an expression in t, or a CSV file
time: {end: 10, step: 0.1}
basis: {type: svd, rank: 6}
"""
