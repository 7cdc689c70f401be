"""Decide where a block is counted, and how closely.

1. A node is left out if a bound shows that it lasts thirty times as long as one that was counted.
2. Every other node is counted roughly. If they are very many, a sample tightens the bound first.
3. Worst first, they are counted in full: the top of each spot, then all that matter as far as a budget
   of work goes, and beyond it any whose rough count, raised by its greatest miss so far, could be the worst.
"""

from typing import Literal

import numpy as np

from fe_fatigue.analysis.block import USUAL_POWER, Block
from fe_fatigue.fatigue.peaks import find_peaks
from fe_fatigue.tensors import Floats, Ints

#: What a search is for: `rough` chooses where to refine, from a sample of a block's cycles; `worst` gives the
#: governing life alone; and `full` gives the other spots and the fields too.
Effort = Literal["rough", "worst", "full"]
#: A life matters while it is less than this many times the shortest.
MATTERS = 10
#: A node is left out if it lasts this many times as long as one that was counted.
_HARMLESS = 3 * MATTERS
#: The most nodes that are all counted roughly, which takes some seconds; and the same in a rough search.
_MANY, _MANY_ROUGH = 10_000, 1000
#: How many counted nodes round another speak for it.
_NEIGHBOURS = 8
#: How many of the nodes with the highest bounds are tried first, to learn which others can be left out.
LIKELY = 64
#: Steps times planes that are spent on nodes that matter but cannot be the worst: a few seconds.
_BUDGET = 1.5e8
#: The share of damage by which a node that is not counted in full might exceed the worst.
_TIE = 0.02
#: How many nodes are counted in full on spec, where only the worst is wanted.
_FEW = 32


def count_part(block: Block, nodes: Ints, allowed: Ints, effort: Effort) -> tuple[Floats, Floats]:
    """Damage (all nodes,) and normals (all nodes, 3), of which only those of `nodes` are set.

    The worst is sought among the nodes `allowed`.
    """
    bound = block.bound
    damage, normals = np.where(np.isnan(bound), np.nan, 0), np.zeros((len(bound), 3))
    likely = allowed[np.argsort(-bound[allowed])[:LIKELY]]
    worst = np.nanmax(block.count(likely, rough=True)[0], initial=0)
    counted = nodes[(bound[nodes] > 0) & (bound[nodes] >= worst / _HARMLESS)]
    if not len(counted):
        return damage, normals
    if len(counted) <= (many := _MANY_ROUGH if effort == "rough" else _MANY):
        damage[counted], normals[counted] = block.count(counted, rough=True)
    else:
        sample = np.union1d(counted[:: 2 * len(counted) // many], np.intersect1d(likely, counted))
        _count_from_sample(block, damage, normals, counted, allowed, sample)
    # The rest only colour the picture, and take their bound, lowered as it was at the last that were counted.
    rest, last = np.setdiff1d(nodes, counted), counted[np.argsort(bound[counted])[:50]]
    damage[rest] = bound[rest] * min(np.median(damage[last] / bound[last]), 1)
    if (damage[allowed] > 0).any():
        _count_in_full(block, damage, normals, allowed[damage[allowed] > 0], effort)
    return damage, normals


def _count_from_sample(
    block: Block, damage: Floats, normals: Floats, nodes: Ints, allowed: Ints, sample: Ints
) -> None:
    """Under several loads the bound is so loose that it rules out few nodes, but its excess varies slowly.

    So a node takes its own bound, lowered by the least that any counted node round it shows, and is counted
    unless that leaves it harmless. Every peak of the bound is counted, however small its notch.
    """
    from scipy.spatial import KDTree

    bound, mesh, done = block.bound, block.history.mesh, np.zeros(len(damage), dtype=bool)
    some = np.union1d(sample, find_peaks(mesh, bound, nodes).local)
    while len(some):
        (damage[some], normals[some]), done[some] = block.count(some, rough=True), True
        known, others = np.flatnonzero(done), nodes[~done[nodes]]
        near = known[KDTree(mesh.points[known]).query(mesh.points[others], _NEIGHBOURS)[1]]
        damage[others] = bound[others] * (damage[near] / bound[near]).max(axis=1)
        some = others[damage[others] >= damage[allowed[done[allowed]]].max(initial=0) / _HARMLESS]


def _count_in_full(block: Block, damage: Floats, normals: Floats, nodes: Ints, effort: Effort) -> None:
    whole = effort != "rough"
    estimate, done = damage.copy(), np.zeros(len(damage), dtype=bool)
    # Spots are told apart by a parameter, and not by its damage.
    peaks = find_peaks(block.history.mesh, estimate ** (1 / USUAL_POWER), nodes)
    affordable = int(_BUDGET / block.cost(whole=whole) / (1 if whole else 10))
    affordable = min(affordable, _FEW) if effort == "worst" else affordable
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


def count_line(
    block: Block, depths: Floats, wanted: tuple[float, float], *, rough: bool
) -> tuple[Floats, Floats]:
    """Along a line, on which the rough count's miss changes slowly, and so may be interpolated.

    It is measured only between the `wanted` depths, and at the next on each side.
    """
    points = np.arange(len(depths))
    damage, normals = block.count(points, rough=True)
    if rough:
        return damage, normals
    some = np.unique(
        np.linspace(0, points[-1], max(4, int(_BUDGET / 4 / block.cost(whole=True)))).round().astype(int)
    )
    first, last = np.searchsorted(depths[some], wanted)
    some = some[max(first - 1, 0) : last + 1]
    exact, normals[some] = block.count(some)
    damage *= np.interp(points, some, (exact + 1e-200) / (damage[some] + 1e-200))
    return damage, normals
