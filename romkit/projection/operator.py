"""The one-step operator that fits a basis's coordinates, and the start that fits it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from romkit.arrays import Array
from romkit.basis import DynamicModes


def best_operator(trajectories: Sequence[Array], affine: bool) -> Array:
    """The map (a, 1) ← S (a, 1) nearest to the pairs of columns; linear in a unless `affine`."""
    before = np.hstack([a[:, :-1] for a in trajectories])
    after = np.hstack([a[:, 1:] for a in trajectories])
    r = len(before)
    means = [X.mean(axis=1, keepdims=True) * affine for X in (before, after)]
    S = np.eye(r + 1, dtype=before.dtype)
    S[:r, :r] = np.linalg.lstsq((before - means[0]).T, (after - means[1]).T)[0].T
    S[:r, r:] = means[1] - S[:r, :r] @ means[0]
    return S


def best_start(S: Array, C: Array, observed: Array) -> Array:
    """The a that minimises Σ ‖C Sᵏ (a, 1) − observed[:, k]‖².

    The stacked matrices C Sᵏ are never formed: QR merges neighbouring stretches of the window,
    which all share one triangle R, so log m factorisations do.
    """
    R, sides, power = C, observed.T, S
    tail, tail_side = C[:0], observed[:0, 0]
    while len(sides):
        if len(sides) % 2:
            Q, tail = np.linalg.qr(np.vstack([R, tail @ power]))
            tail_side = np.concatenate([sides[-1], tail_side]) @ Q.conj()
        if len(sides) == 1:
            break
        Q, R = np.linalg.qr(np.vstack([R, R @ power]))
        sides = sides[: len(sides) // 2 * 2].reshape(len(sides) // 2, -1) @ Q.conj()
        power = power @ power
    if not np.isfinite(tail).all():
        tail, tail_side = C, observed[:, 0]
    scale = np.abs(tail[:, :-1]).max(axis=0)
    scale[scale == 0] = 1
    a: Array = np.linalg.lstsq(tail[:, :-1] / scale, tail_side - tail[:, -1])[0] / scale
    return a


def modal_form(dmd: DynamicModes, real: bool) -> tuple[Array, Array, Array]:
    """Columns, operator and starts (one column a trajectory) of Σ φ λᵏ b, or of its real part."""
    values, amplitudes = dmd.eigenvalues, dmd.amplitudes.reshape(len(dmd.eigenvalues), -1)
    if real and dmd._vectors is not None and dmd._vectors.dtype.kind != "c":
        small = modal_form(DynamicModes(values, dmd._coordinates, amplitudes), real)
        return dmd._vectors @ small[0], small[1], small[2]
    modes = dmd.modes
    if not real:
        return modes.astype(complex), np.diag(np.append(values, 1)).astype(complex), amplitudes
    columns, blocks, starts, left = [], [], [], list(range(len(values)))
    while left:
        i = left.pop(0)
        value, mode, b = complex(values[i]), modes[:, i], amplitudes[i]
        peak = int(np.abs(mode).argmax())
        turn = np.exp(1j * np.angle(mode[peak]))
        mode, b = mode / turn, b * turn
        if value.imag == 0 and np.abs(mode.imag).max() <= 1e-12 * mode[peak].real:
            columns += [mode.real]
            blocks += [np.array([[value.real]])]
            starts += [b.real]
            continue
        for j in left:
            if abs(values[j] - value.conjugate()) <= 1e-10 * abs(value):
                factor = modes[peak, j] / mode[peak]
                if np.abs(modes[:, j] - factor * mode.conj()).max() <= 1e-8 * mode[peak].real:
                    b = b + np.conj(factor * amplitudes[j])
                    left.remove(j)
                    break
        columns += [mode.real, -mode.imag]
        blocks += [np.array([[value.real, -value.imag], [value.imag, value.real]])]
        starts += [b.real, b.imag]
    S, k = np.eye(len(columns) + 1), 0
    for block in blocks:
        S[k : k + len(block), k : k + len(block)] = block
        k += len(block)
    return np.array(columns).T, S, np.array(starts)
