"""Decide where a block is counted, and how closely.

1. A node is left out if a bound shows that it lasts thirty times as long as one that was counted.
2. Every other node is counted roughly.
3. Worst first, they are counted in full: the top of each spot, then all that matter as far as a budget
   of work goes, and beyond it any whose rough count, raised by its greatest miss so far, could be the worst.
"""

import numpy as np

from fe_fatigue.analysis.block import Block
from fe_fatigue.fatigue.peaks import find_peaks
from fe_fatigue.tensors import Floats, Ints

#: A life matters while it is less than this many times the shortest.
MATTERS = 10
#: How many of the nodes with the highest bounds are tried first, to learn which others can be left out.
LIKELY = 64
#: Steps times planes that are spent on nodes that matter but cannot be the worst: a few seconds.
_BUDGET = 1.5e8
#: The share of damage by which a node that is not counted in full might exceed the worst.
_TIE = 0.02


def count_part(block: Block, nodes: Ints, allowed: Ints, *, whole: bool) -> tuple[Floats, Floats]:
    """Damage (all nodes,) and normals (all nodes, 3), of which only those of `nodes` are set.

    The worst is sought among the nodes `allowed`. Unless `whole`, a sample of the cycles stands for all.
    """
    bound = block.bound
    damage, normals = np.where(np.isnan(bound), np.nan, 0), np.zeros((len(bound), 3))
    likely = allowed[np.argsort(-bound[allowed])[:LIKELY]]
    worst = np.nanmax(block.count(likely, rough=True)[0], initial=0)
    counted = nodes[(bound[nodes] > 0) & (bound[nodes] >= worst / (3 * MATTERS))]
    if not len(counted):
        return damage, normals
    damage[counted], normals[counted] = block.count(counted, rough=True)
    # The rest only colour the picture, and take their bound, lowered as it was at the last that were counted.
    rest, last = np.setdiff1d(nodes, counted), counted[np.argsort(bound[counted])[:50]]
    damage[rest] = bound[rest] * min(np.median(damage[last] / bound[last]), 1)
    if (damage[allowed] > 0).any():
        _count_in_full(block, damage, normals, allowed[damage[allowed] > 0], whole)
    return damage, normals


def _count_in_full(block: Block, damage: Floats, normals: Floats, nodes: Ints, whole: bool) -> None:
    estimate, done = damage.copy(), np.zeros(len(damage), dtype=bool)
    # Damage goes with about the fifth power of a parameter, by which spots are told apart.
    peaks = find_peaks(block.history.mesh, estimate**0.2, nodes)
    affordable = int(_BUDGET / block.cost(whole=whole) / (1 if whole else 10))
    order, tops = nodes[np.argsort(-estimate[nodes], kind="stable")], peaks.tops
    some = tops[: 1 + affordable // 4]
    some = np.union1d(some, order[estimate[order] >= estimate[order[0]] / MATTERS][:affordable])
    while len(some):
        (damage[some], normals[some]), done[some] = block.count(some, whole=whole), True
        # Nodes of one spot have like histories, and so like misses.
        misses, known = np.zeros(len(damage)), np.flatnonzero(done)
        np.maximum.at(misses, peaks.top[known], damage[known] / estimate[known])
        unknown = max(misses.max(), 1) * MATTERS * (peaks.top[order] == order)
        miss = np.where(done[peaks.top[order]], misses[peaks.top[order]], unknown)
        waiting = ~done[order] & (estimate[order] * miss > (1 + _TIE) * damage[known].max())
        some = order[waiting][: max(affordable // 4, 2)]
    scaled = order[~done[order] & done[peaks.top[order]]]
    damage[scaled] *= damage[peaks.top[scaled]] / estimate[peaks.top[scaled]]
    damage[order[~done[order]]] = np.minimum(damage[order[~done[order]]], damage[done].max() * (1 - 1e-9))


def count_line(block: Block, *, rough: bool) -> tuple[Floats, Floats]:
    """Along a line, on which the rough count's miss changes slowly, and so may be interpolated."""
    points = np.arange(block.history.stress.shape[1])
    damage, normals = block.count(points, rough=True)
    if rough:
        return damage, normals
    some = np.unique(
        np.linspace(0, points[-1], max(4, int(_BUDGET / 4 / block.cost(whole=True)))).round().astype(int)
    )
    exact, normals[some] = block.count(some)
    damage *= np.interp(points, some, (exact + 1e-200) / (damage[some] + 1e-200))
    return damage, normals
