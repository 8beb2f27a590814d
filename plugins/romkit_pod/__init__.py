"""Proper orthogonal decomposition: the exact SVD, three randomized forms and HAPOD."""

import romkit
from romkit_pod.exact import Svd
from romkit_pod.hapod import Hapod
from romkit_pod.randomized import AchlioptasPod, GaussianPod, RademacherPod


@romkit.hookimpl
def romkit_basis_builders() -> list[type[romkit.BasisBuilder]]:
    return [Svd, GaussianPod, RademacherPod, AchlioptasPod, Hapod]
