"""The offline part of the error bound: the residual's pieces, in the norm of Ā⁻¹."""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.linalg.solvers import SingularMatrixError, Solve
from romkit.models.linear import LinearModel
from romkit.models.system import combine
from romkit.models.time import TimeGrid
from romkit.projection.assumptions import NoBound, reference_coefficients
from romkit.projection.measure import column_norms
from romkit.reduced.certificate import Certificate
from romkit.snapshots.storage import spans

_EPSILON = float(np.finfo(float).eps)
# A piece's direction is dropped if it adds less than this share to the span of the others.
_DEPENDENT = 1e-14


class DualFrame:
    """Vectors as coordinates in which their length is their Ā⁻¹ norm.

    Expanding the squared norm of a sum would cancel, and stall near 1e-8. So the vectors go on
    orthonormal columns Q first, and only the well-conditioned Qᵀ Ā⁻¹ Q is factorised.
    """

    def __init__(self, solve: Solve, diagonal: Array) -> None:
        self.solve, self.scale = solve, np.sqrt(diagonal)[:, None]
        self.blocks: list[Array] = []
        self.gram = np.zeros((0, 0))

    def add(self, vectors: Array) -> Array:
        """Extend Q to hold these columns, and return their coordinates along it."""
        Z = vectors / self.scale
        lengths = column_norms(Z)
        rest = self._without_known(self._without_known(Z[:, lengths > 0] / lengths[lengths > 0]))
        U, s, _ = np.linalg.svd(rest, full_matrices=False)
        new = U[:, s > _DEPENDENT][:, : len(Z) - len(self.gram)]
        if new.size:
            # Dividing by a tiny singular value has magnified what was left along the old columns.
            new = np.linalg.qr(self._without_known(self._without_known(new)))[0]
            self.blocks.append(new)
            products = self._along(self.scale * self.solve(self.scale * new))
            old = len(self.gram)
            self.gram = np.block([[self.gram, products[:old]], [products.T]])
        return self._along(Z)

    def root(self) -> tuple[Array, float]:
        """C with CᵀC = Qᵀ Ā⁻¹ Q, rounded up, and its norm."""
        values, vectors = np.linalg.eigh((self.gram + self.gram.T) / 2)
        largest = values.max(initial=0)
        C: Array = (
            np.sqrt(values.clip(min=0) * (1 + 1e-6) + 100 * _EPSILON * largest)[:, None] * vectors.T
        )
        return C, float(np.sqrt(largest))

    def _along(self, Z: Array) -> Array:
        return np.vstack([np.zeros((0, Z.shape[1])), *(Q.T @ Z for Q in self.blocks)])

    def _without_known(self, Z: Array) -> Array:
        for Q in self.blocks:
            Z = Z - Q @ (Q.T @ Z)
        return Z


class Certifier:
    """Makes the certificate of a model's basis. A column that it has seen costs nothing again."""

    def __init__(self, model: LinearModel) -> None:
        system, self.reference = model._system, reference_coefficients(model)
        self.system, terms = system, system.mass + system.stiffness
        count = len(system.mass)
        self.groups, self.matrices, self.masses = self._grouped(model, terms)
        A = system.on_free(combine(self.reference[count:], system.stiffness))
        M = system.on_free(combine(self.reference[:count], system.mass)) if count else 0 * A
        self.shift, solve = self._anchored(model, M, A)
        self.frame = DualFrame(solve, (A + self.shift * M).diagonal())
        self.load = self._pieces(system.load, abs(system.load))
        self.known: dict[bytes, list[tuple[Array, Array]]] = {}

        rows = model._outputs.matrix[list(model._outputs.linear.values())]
        C = rows[:, system.free].toarray().T
        lengths = (
            sorted({length for length, _ in model.time._runs})
            if isinstance(model.time, TimeGrid)
            else []
        )
        if len(lengths) > 1:
            lengths = list(
                np.geomspace(
                    lengths[0], lengths[-1], 1 + min(3, round(np.log10(lengths[-1] / lengths[0])))
                )
            )
        self.steps = np.array(lengths, float)
        gains = [
            _gains(system.factorize(M + step * A, C.shape[1]), C) if C.size else C.sum(axis=0)
            for step in lengths
        ]
        self.gains = np.reshape(gains, (len(lengths), C.shape[1]))
        self.steady_gains = _gains(solve, C) if C.size else C.sum(axis=0)

    def certificate(self, columns: Array) -> Certificate:
        """The certificate for states `columns @ y`."""
        keys = [hashlib.blake2b(column.tobytes()).digest() for column in columns.T]
        fresh = [j for j, key in enumerate(keys) if key not in self.known]
        for part in spans(len(fresh), 16):
            W = columns[:, fresh[part]]
            products = np.hstack([X @ W for X in self.matrices])
            found, noise = self._pieces(
                products, np.hstack([abs(X) @ abs(W) for X in self.matrices])
            )
            for k, j in enumerate(fresh[part]):
                self.known[keys[j]] = [
                    (found[:, i], noise[i]) for i in range(k, len(noise), W.shape[1])
                ]
        C, gain = self.frame.root()
        pieces = np.zeros((len(self.matrices), len(C), len(keys)))
        noise = np.empty((len(self.matrices), len(keys)))
        for j, key in enumerate(keys):
            for g, (coordinates, size) in enumerate(self.known[key]):
                pieces[g, : len(coordinates), j], noise[g, j] = coordinates, size
        return Certificate(
            self.reference,
            self.groups,
            self.masses,
            self.shift,
            C @ pieces,
            C[:, : len(self.load[0])] @ self.load[0],
            gain * noise,
            gain * self.load[1],
            np.array([columns.T @ (X @ columns) for X in self.matrices]),
            self.steps,
            self.gains,
            self.steady_gains,
        )

    def _pieces(self, vectors: Array, magnitudes: Array) -> tuple[Array, Array]:
        """The coordinates of the vectors' free rows, and the rounding that they may carry."""
        free, scale = self.system.free, self.frame.scale
        noise = 2 * _EPSILON * column_norms(magnitudes[free] / scale)
        return self.frame.add(vectors[free]), noise + _DEPENDENT * column_norms(
            vectors[free] / scale
        )

    def _grouped(self, model: LinearModel, terms: tuple[Any, ...]) -> tuple[Array, list[Any], int]:
        """Sum the terms that share a coefficient, or whose coefficients are numbers."""
        coefficients = self.system.coefficients
        members: dict[tuple[bool, str], list[int]] = {}
        for q, coefficient in enumerate(coefficients.mass + coefficients.stiffness):
            is_mass = q < len(coefficients.mass)
            if not (is_mass and model.time == "steady") and (
                coefficient.names or self.reference[q]
            ):
                members.setdefault(
                    (is_mass, coefficient.text if coefficient.names else ""), []
                ).append(q)
        weights = np.where(self.reference > 0, self.reference, 1)
        groups = np.zeros((len(terms), len(members)))
        for g, indices in enumerate(members.values()):
            groups[indices[0], g] = 1 / weights[indices[0]]
        matrices = [
            combine(weights[indices], [terms[q] for q in indices]) for indices in members.values()
        ]
        return groups, matrices, sum(is_mass for is_mass, _ in members)

    def _anchored(self, model: LinearModel, M: Any, A: Any) -> tuple[float, Solve]:
        """The share of the mass that makes Ā definite, and the solver of Ā."""
        time = model.time
        for shift in [
            0.0,
            *([0.5 / (time.end - time.start)] if isinstance(time, TimeGrid) else []),
        ]:
            try:
                return shift, self.system.factorize(A + shift * M, 30 * len(self.matrices))
            except SingularMatrixError:
                continue
        raise NoBound("the stiffness is singular, and the mass does not make up for it")


def _gains(solve: Solve, C: Array) -> Array:
    """cᵀ X⁻¹ c for each column, rounded up."""
    gains: Array = (1 + 1e-6) * np.abs(np.einsum("ij,ij->j", C, solve(C)))
    return gains
