"""The material state at every integration point, and its response to a trial displacement."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fe_fatigue.fem import loops
from fe_fatigue.fem.cholesky import Factor
from fe_fatigue.fem.kinematics import Block
from fe_fatigue.fem.linear import LinearSolver
from fe_fatigue.fem.multigrid import Multigrid
from fe_fatigue.fem.structure import Structure
from fe_fatigue.materials.model import Model, Response
from fe_fatigue.materials.plane_stress import update_plane_stress
from fe_fatigue.materials.radial import Mapped
from fe_fatigue.runtime import threads
from fe_fatigue.runtime.limits import require_memory
from fe_fatigue.tensors import Bools, Floats, Ints


@dataclass(frozen=True)
class _Yielding:
    """The points of a block that left their elastic domain in the last trial."""

    points: Ints
    state: Floats
    #: (points, 6, 6), where the update gave them unasked.
    tangent: Floats | None = None


class Body:
    """`strain`, `stress` and `state` are those of the last `commit`; trials leave them alone.

    `model` is the first material's. The states of all materials are padded to the longest.
    """

    def __init__(self, structure: Structure, model: Model) -> None:
        self.structure, self.model = structure, model
        self._blocks = structure.kinematics.blocks
        self._plane_stress = structure.part.analysis == "plane-stress"
        count = len(structure.kinematics.weights)
        self._models = [model, *(material.model() for material in structure.regions)]
        virgin = [each.initial_state() for each in self._models]
        self._widths = [len(state) for state in virgin]
        # A point has its state, a trial's, and some fifty numbers more.
        needed = structure.kinematics.memory + 8.0 * count * (2 * max(self._widths) + 50)
        require_memory(needed, f"{count:,} points that may yield")
        self.strain, self.stress, self._strain, self._stress = (np.zeros((count, 6)) for _ in range(4))
        self.state, self._memory = np.zeros((count, max(self._widths))), np.zeros((count, 13))
        for block in self._blocks:
            self._keep(block, np.zeros(1, dtype=np.int64), virgin[block.region][None])
            for array in (self.state, self._memory):  # all points start alike
                array[block.points] = array[block.points.start]
        self._yielding: list[_Yielding] = []
        #: Where each point's next return starts: in plane stress, by how much ezz last differed from its
        #: elastic value; otherwise, what a compiled mapping keeps.
        self._guesses = np.zeros((count, 1))
        self._matrices: Floats | None = None
        self._softened = np.zeros(structure.part.mesh.cell_count, dtype=bool)
        self._tangent: Factor | None = None
        self.has_tangent = False

    def _keep(self, block: Block, points: Ints, state: Floats) -> None:
        """Store the state of some points of a block, and what the elastic trial needs of it."""
        state, centre, radius = (
            np.ascontiguousarray(array, dtype=float)
            for array in (state, *self._models[block.region].elastic_domain(state))
        )
        loops.keep(points, state, centre, radius, self.state[block.points], self._memory[block.points])

    def restore(self, strain: Floats, stress: Floats, state: Floats) -> None:
        self.strain[:], self.stress[:] = strain, stress
        for block in self._blocks:
            self._keep(
                block, np.arange(block.weights.size), state[block.points, : self._widths[block.region]]
            )

    def forget_guesses(self) -> None:
        self._guesses[:] = 0
        self.has_tangent = False

    def _update(self, block: Block, points: Ints, tangent: bool) -> Response:
        at, model = block.points.start + points, self._models[block.region]
        start, strain, state = (array.take(at, axis=0) for array in (self.strain, self._strain, self.state))
        state = np.ascontiguousarray(state[:, : self._widths[block.region]])
        if not self._plane_stress:
            return model.update(start, strain, state, tangent)
        elastic = strain[:, 2].copy()
        strain[:, 2] += self._guesses[at, 0]
        response = update_plane_stress(model, start, strain, state)
        self._strain[at, 2], self._guesses[at, 0] = (
            strain[:, 2],
            np.where(np.abs(strain[:, 2]) < 10, strain[:, 2] - elastic, 0),
        )
        return response

    def _flow(self, block: Block, points: Ints) -> _Yielding:
        """Return the trial stress of some points of a block to the yield surface."""
        model, stress = self._models[block.region], self._stress[block.points]
        if not len(points):
            return _Yielding(points, np.zeros((0, 0)), np.zeros((0, 6, 6)))
        if isinstance(model, Mapped) and not self._plane_stress:
            arrays = self.strain, self._strain, self.state, self._stress, self._guesses
            return _Yielding(points, model.update_at(points, *(array[block.points] for array in arrays)))
        response = self._update(block, points, False)
        stress[points] = response.stress
        return _Yielding(points, response.state, response.tangent)

    def trial(self, displacement: Floats) -> tuple[Floats, float]:
        """The internal forces (nodes, 3) at a displacement, and the size of the highest stress."""
        displacement = np.ascontiguousarray(displacement)

        def work(index: int) -> tuple[Floats, float, _Yielding]:
            block = self._blocks[index]
            strain, stress = self._strain[block.points], self._stress[block.points]
            elasticity = self._models[block.region].elasticity
            moduli = elasticity.shear_modulus, elasticity.bulk_modulus, self._plane_stress
            points, top = loops.elastic_trial(
                *block.arrays, displacement, *moduli, self._memory[block.points], strain, stress
            )
            yielding = self._flow(block, points)
            forces, flowing = loops.forces_and_top(*block.arrays, stress, points)
            return forces, max(top, flowing), yielding

        outcomes = threads.each(work, range(len(self._blocks)), worthwhile=len(self.strain) > 3000)
        self._yielding = [outcome[2] for outcome in outcomes]
        return self.structure.kinematics.gather([o[0] for o in outcomes]), max(o[1] for o in outcomes)

    def commit(self) -> None:
        """Accept the last trial."""

        def work(index: int) -> None:
            if len((yielding := self._yielding[index]).points):
                self._keep(self._blocks[index], yielding.points, yielding.state)

        threads.each(work, range(len(self._blocks)), worthwhile=self.yielding_points > 3000)
        self.strain, self._strain, self.stress, self._stress = (
            self._strain,
            self.strain,
            self._stress,
            self.stress,
        )

    @property
    def trial_strain(self) -> float:
        return float(np.abs(self._strain).max())

    @property
    def yielding_points(self) -> int:
        return sum(len(yielding.points) for yielding in self._yielding)

    def yielding_cells(self) -> Bools:
        cells = np.zeros_like(self._softened)
        for block, yielding in zip(self._blocks, self._yielding, strict=False):
            cells[block.cells][yielding.points // block.weights.shape[1]] = True
        return cells

    def _tangents(self, index: int) -> Floats:
        """(yielding points, 6, 6) of a block, in the last trial."""
        block, yielding = self._blocks[index], self._yielding[index]
        tangent = yielding.tangent
        if tangent is None:
            tangent = self._update(block, yielding.points, True).tangent
        assert tangent is not None
        # A trace of elasticity keeps a perfectly plastic hinge from making the matrix singular.
        return tangent + 1e-6 * self.structure.region_moduli[block.region]

    def _softening(self) -> Iterator[tuple[Ints, Floats]]:
        """What yielding adds to each block's elastic matrices."""
        for index, (block, yielding) in enumerate(zip(self._blocks, self._yielding, strict=True)):
            change = self._tangents(index) - self.structure.region_moduli[block.region]
            cells = np.unique(yielding.points // block.weights.shape[1])
            yield self.structure.cell_matrices(block, cells, np.zeros((6, 6)), yielding.points, change)

    def tangent(self) -> LinearSolver:
        """The last trial's consistent tangent, made symmetric. It replaces the one before."""
        structure, self.has_tangent = self.structure, True
        if isinstance(structure.linear, Multigrid):
            return structure.linear.changed_by(self._softening())
        if self._matrices is None:
            self._matrices = structure.elastic_matrices()
        matrices, cells = self._matrices, self.yielding_cells()

        def work(index: int) -> None:
            changed = np.flatnonzero((cells | self._softened)[self._blocks[index].cells])
            structure.fill_matrices(
                matrices, index, changed, self._yielding[index].points, self._tangents(index)
            )

        threads.each(work, range(len(self._blocks)), worthwhile=self.yielding_points > 1000)
        self._softened, earlier, self._tangent = cells, self._tangent, None
        self._tangent = structure.factor.updated(matrices, cells, earlier)
        return self._tangent
