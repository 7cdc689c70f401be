"""The elastic structure: a part's equations, made ready to solve once, and its crack faces."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from fe_fatigue.errors import AnalysisError, InputError
from fe_fatigue.fem.bonded import cell_regions, some_cells
from fe_fatigue.fem.cholesky import Factor, NotPositiveDefinite, factor_bytes, front_flops
from fe_fatigue.fem.contact import contact
from fe_fatigue.fem.dissection import Dissection, dissect
from fe_fatigue.fem.kinematics import Block, Kinematics
from fe_fatigue.fem.linear import LinearSolver, Method, NotConverged, converge, iterating_pays
from fe_fatigue.fem.loads import body_forces, nodal_forces
from fe_fatigue.fem.multigrid import Multigrid
from fe_fatigue.fem.restraints import Restraints
from fe_fatigue.materials.material import Material
from fe_fatigue.materials.model import Elasticity
from fe_fatigue.part import Part
from fe_fatigue.runtime import threads
from fe_fatigue.runtime.limits import TooLarge, fits, require_memory
from fe_fatigue.runtime.ongoing import tell
from fe_fatigue.tensors import MANDEL, Bools, Floats, Ints

#: An iterated solution's error in energy norm, and its forces out of balance as a share of its top stress.
_ENERGY_ERROR, _UNBALANCE = 1e-7, 1e-5
#: The iterations that a load gets before a factor is considered, and the most that it ever gets.
_PATIENCE, _MOST_ITERATIONS = 120, 5000
#: The unknowns of a submodel from which it is iterated too, if its part is.
_LARGE_ZONE = 40_000
_NO_POINTS, _NO_TANGENTS = np.zeros(0, dtype=int), np.zeros((0, 6, 6))


class Structure:
    """A part under some of its loads, the `channels`. It never changes, so runs may share it.

    The nodes of the crack plane short of `crack_length` are the `face`. Each is bonded or open as
    the caller says, by a mask over them.

    `regions` are the further materials of a `BondedMesh`. Loads on mass need `densities`, in t/mm^3, of
    the first material and of these.

    `linear` solves the equations by `method`, for the `reason` given. A crack's face needs the direct one.
    """

    def __init__(
        self,
        part: Part,
        channels: Sequence[str],
        elasticity: Elasticity,
        *,
        bbar: bool = True,
        crack_length: float = 0,
        regions: Sequence[Material] = (),
        densities: Sequence[float] = (),
        method: Method = "auto",
    ) -> None:
        self.part, self.elasticity, self.regions = part, elasticity, tuple(regions)
        loads = {name: part.loads[name] for name in channels}
        harmonic = any(load.harmonic for load in loads.values())
        self.kinematics = Kinematics(part.mesh, part.analysis, part.thickness, bbar=bbar, harmonic=harmonic)
        self.forces = np.array(
            [
                body_forces(part, name, load, self.kinematics.blocks, densities)
                if load.acceleration
                else nodal_forces(part, name, load)
                for name, load in loads.items()
            ]
        )
        self.restraints = restraints = Restraints(part, loads)
        self.prescribed, fixed = restraints.prescribed, restraints.fixed.copy()
        if part.analysis == "axisymmetric" and not (
            self.forces[..., 2].any() or self.prescribed[..., 2].any() or harmonic
        ):
            fixed[:, 2] = True
        elif part.analysis == "axisymmetric" and not harmonic:
            restraints.require_twist_support()
        restraints.require_support()
        for (name, load), forces in zip(loads.items(), self.forces, strict=True):
            free = np.abs(restraints.to_own_axes(restraints.joined(forces))[~fixed]).max(initial=0)
            if free <= 1e-12 * np.abs(forces).max() and not any(load.displacement.values()):
                raise InputError(f"the load '{name}' does nothing: it is zero, or acts only along supports.")

        self.face: Ints = np.zeros(0, dtype=int)
        self.face_dofs, self.side = self.face, 1
        if (crack := part.crack) is not None and not harmonic:
            depths = crack.depth(part.mesh.points[crack.nodes])
            corners = depths[np.isin(crack.nodes, part.mesh.corner_nodes) & (depths >= crack_length - 1e-8)]
            if not len(corners):
                raise InputError(
                    f"'propagation.final_length' = {crack_length:g} mm is beyond the ligament. Lower it."
                )
            self.face = crack.nodes[depths < (corners.min() if crack_length else 0) - 1e-8]
            self.face_dofs, self.side = 3 * self.face + crack.axis, crack.side
            fixed.flat[self.face_dofs] = False
            if any(
                block.region and np.isin(restraints.original[block.nodes], self.face).any()
                for block in self.kinematics.blocks
            ):
                raise InputError(
                    "a crack grows through the mesh only in the case's main material, and this one meets "
                    "one of material.regions. Make the material round the crack the main one."
                )
        self._fixed, self._bbar = fixed, bbar
        self._elasticities = [elasticity, *(material.elasticity for material in regions)]
        #: Each material's (6, 6).
        self.region_moduli = [each.stiffness for each in self._elasticities]
        if part.analysis == "plane-stress":
            self.region_moduli = [m - np.outer(m[2], m[2]) / m[2, 2] for m in self.region_moduli]
        self.moduli = self.region_moduli[0]
        self._units: Floats | None = None
        try:
            self._choose(method, len(loads))
            if isinstance(self.linear, Multigrid):
                self._units = self._iterated(self.linear, may_factorise=method == "auto")
        except NotPositiveDefinite:
            raise InputError(
                "too few supports: a piece of the mesh can move freely. "
                "Join the pieces (merge coincident nodes), or support each in specimen.fix."
            ) from None

    def _choose(self, method: Method, channels: int) -> None:
        unknowns = int((~self._fixed).sum())
        self.reason = f"the part has {unknowns:,} unknowns" if method == "auto" else "mesh.solver asks for it"
        if len(self.face):
            method, self.reason = "direct", "a crack in the mesh needs it"
        if method == "auto" and iterating_pays(unknowns, self.part.mesh.dimension, channels):
            method = "iterative"
        if method != "iterative":
            try:
                return self._factorise()
            except TooLarge:
                if method == "direct":
                    raise
                self.reason = "a factor would not fit in memory"
        multigrid = Multigrid(self.restraints, self._fixed, self._elastic_cells())
        self.linear: LinearSolver = multigrid
        #: The flat index into (nodes, 3) of each equation, which is along its node's own axes.
        self.dofs = multigrid.dofs
        return None

    @cached_property
    def dissection(self) -> Dissection:
        return dissect(self.kinematics, self._fixed, self.face_dofs)

    def _factorise(self) -> None:
        equation, needed = self.dissection.equation.ravel(), factor_bytes(self.dissection)
        require_memory(
            self.kinematics.memory + needed, f"{self.dissection.size:,} unknowns, solved directly,"
        )
        self.dofs = np.flatnonzero(equation >= 0)[np.argsort(equation[equation >= 0])]
        self.linear = Factor(self.dissection, self.elastic_matrices())

    @property
    def factor(self) -> Factor:
        """The direct solver, which a structure with a `face` always has."""
        assert isinstance(self.linear, Factor)
        return self.linear

    @property
    def iterative(self) -> bool:
        return isinstance(self.linear, Multigrid)

    def _iterated(self, multigrid: Multigrid, may_factorise: bool) -> Floats | None:
        """The unit displacements; or None, if the iterations were so slow that a factor has replaced them."""
        displacements, areas = self.prescribed.copy(), self.kinematics.areas[self.dofs // 3, 0]
        for index, (u, load) in enumerate(zip(displacements, self.unit_loads(), strict=True)):

            def slow(count: int, done: float, index: int = index) -> bool:
                """Whether to give up: when a factor fits, and costs less than the iterations to come."""
                tell("Solving", (index + done) / len(displacements))
                if count != _PATIENCE or not may_factorise:
                    return count >= _MOST_ITERATIONS
                to_come = count / max(done, 1e-3) * (len(displacements) - index) - count
                if to_come < _PATIENCE:
                    return False
                dearer = front_flops(self.dissection).sum() > to_come * multigrid.iteration_flops
                return not dearer and fits(self.kinematics.memory + factor_bytes(self.dissection))

            try:
                for error in (_ENERGY_ERROR, 1e-2, 1e-2, 1e-2):
                    u += self.displacement_of(converge(multigrid.iterate(load), error, slow))
                    stress = self.elastic_stress(u)
                    load = self.load_of(self.forces[index] - self.kinematics.forces(stress))
                    # A part that its load only moves has no stress to measure by.
                    least = 1e-6 * self.elasticity.youngs_modulus * np.abs(u).max() / self.part.mesh.extent
                    if np.abs(load / areas).max() <= _UNBALANCE * max(np.abs(stress).max(), least):
                        break
                else:
                    raise NotConverged("its forces stay out of balance")
            except NotConverged as failure:
                if not (may_factorise and fits(self.kinematics.memory + factor_bytes(self.dissection))):
                    mend = "use a coarser mesh" if may_factorise else 'set mesh.solver = "direct"'
                    raise AnalysisError(
                        f"the iterative solver did not converge: {failure}. Look for pieces joined only at "
                        f"a node or an edge, very flat elements, or a Poisson's ratio near 0.5; or {mend}."
                    ) from None
                tell("Factorising", 0)
                self._factorise()
                self.reason = "iterations converged too slowly"
                return None
        return displacements

    def within(self, cells: Bools) -> tuple[Self, Ints]:
        """The structure of some cells alone, held where they were cut out and unloaded; and its nodes."""
        mesh, nodes, cut = some_cells(self.part.mesh, cells)
        new, part = copy.copy(self), replace(self.part, mesh=mesh, supports=(), loads={}, crack=None)
        vars(new).pop("dissection", None)
        new.part, new.restraints, new._units = part, self.restraints.within(part, nodes, cut), None
        new.kinematics = Kinematics(mesh, part.analysis, part.thickness, bbar=self._bbar)
        new.forces = new.prescribed = np.zeros((len(self.forces), len(nodes), 3))
        new._fixed = new.restraints.fixed | self._fixed[self.restraints.original[nodes]]
        # Every iteration of every increment solves these equations, so a factor's size counts sooner.
        compact = self.iterative and (~new._fixed).sum() > _LARGE_ZONE
        new._choose("iterative" if compact else "direct" if not self.iterative else "auto", 1)
        return new, nodes

    def _elastic_cells(self) -> Iterator[tuple[Ints, Floats]]:
        blocks, batch = self.kinematics.blocks, 2 * threads.thread_count()

        def work(block: Block) -> tuple[Ints, Floats]:
            return self.cell_matrices(block, np.arange(len(block.nodes)), self.region_moduli[block.region])

        for start in range(0, len(blocks), batch):
            tell("Assembling", start / len(blocks))
            yield from threads.each(work, blocks[start : start + batch])

    def cell_matrices(
        self,
        block: Block,
        cells: Ints,
        moduli: Floats,
        points: Ints = _NO_POINTS,
        tangents: Floats = _NO_TANGENTS,
    ) -> tuple[Ints, Floats]:
        """The nodes of some `cells` of a block, and what `Block.set_stiffness` gives them."""
        size = block.nodes.shape[1] * self.kinematics.axes
        matrices = np.empty((len(block.nodes), size, size))
        block.set_stiffness(cells, moduli, points, tangents, matrices)
        self.restraints.turn_matrices(matrices, block.nodes, cells)
        return block.nodes[cells], matrices if len(cells) == len(matrices) else matrices[cells]

    def elastic_matrices(self) -> Floats:
        """Each cell's stiffness (cells, most dofs, most dofs)."""
        size = self.dissection.cell_equations.shape[1]
        matrices = np.zeros((self.part.mesh.cell_count, size, size))

        def fill(index: int) -> None:
            cells = np.arange(len(self.kinematics.blocks[index].nodes))
            self.fill_matrices(matrices, index, cells, _NO_POINTS, _NO_TANGENTS)

        threads.each(fill, range(len(self.kinematics.blocks)))
        return matrices

    def fill_matrices(
        self, matrices: Floats, index: int, cells: Ints, points: Ints, tangents: Floats
    ) -> None:
        """Set the stiffness of some `cells` of a block, elastic but for `tangents` at `points`."""
        block = self.kinematics.blocks[index]
        size = block.nodes.shape[1] * self.kinematics.axes
        own = matrices[block.cells, :size, :size]
        packed = np.ascontiguousarray(own)
        block.set_stiffness(cells, self.region_moduli[block.region], points, tangents, packed)
        self.restraints.turn_matrices(packed, block.nodes, cells)
        if not own.flags.c_contiguous:
            own[:] = packed

    def load_of(self, forces: Floats) -> Floats:
        """Forces (nodes, 3) as a load on the equations."""
        return self.motion_of(self.restraints.joined(forces))

    def motion_of(self, displacement: Floats) -> Floats:
        """A displacement (nodes, 3) as a motion of the equations."""
        return self.restraints.to_own_axes(displacement).ravel()[self.dofs]

    def displacement_of(self, motion: Floats) -> Floats:
        """A motion of the equations as a displacement (nodes, 3), with the supports at rest."""
        displacement = np.zeros(self.part.mesh.points.shape)
        displacement.ravel()[self.dofs] = motion
        return self.restraints.to_displacement(displacement)

    def opened_to(self, length: float) -> Bools:
        """The mask of the face nodes that a crack of this length has freed."""
        if self.part.crack is None:
            return np.zeros(0, dtype=bool)
        return self.part.crack.depth(self.part.mesh.points[self.face]) < length - 1e-8

    def solve(self, factor: LinearSolver, load: Floats, opened: Bools, gaps: Floats | None = None) -> Floats:
        """The motion of the equations under `load`. With `gaps`, the open nodes cannot close further."""
        if not len(self.face):
            return factor.approximate(load)
        assert isinstance(factor, Factor)
        values = factor.forward(load)
        at, motion = len(values) - len(self.face), np.zeros(len(self.face))
        if opened.any():
            matrix, pull = factor.remainder[np.ix_(opened, opened)], self.side * values[at:][opened]
            free = np.linalg.solve(matrix, pull) if gaps is None else contact(matrix, pull, gaps[opened])
            motion[opened] = self.side * free
        values[at:] = motion
        return factor.backward(values)

    def unit_displacements(self, opened: Bools | None = None) -> Floats:
        """(channels, nodes, 3): the elastic response to each load, with faces that may overlap."""
        if self._units is not None:
            return self._units
        opened = self.opened_to(0) if opened is None else opened
        displacements = self.prescribed.copy()
        for u, load, forces in zip(displacements, self.unit_loads(), self.forces, strict=True):
            for _ in range(8):  # refine what the single-precision factor gives
                step = self.solve(self.linear, load, opened)
                u += self.displacement_of(step)
                if np.abs(step).max() <= 1e-5 * np.abs(u).max():
                    break
                load = self.load_of(forces - self.elastic_forces(u))
        if not len(self.face):
            self._units = displacements
        return displacements

    def elastic_forces(self, displacement: Floats) -> Floats:
        return self.kinematics.forces(self.elastic_stress(displacement))

    def elastic_stress(self, displacement: Floats) -> Floats:
        values = self.kinematics.strain(displacement)
        for block in self.kinematics.blocks:
            values[block.points] = values[block.points] @ self.region_moduli[block.region]
        return values

    def unit_loads(self) -> Floats:
        """(channels, equations): each load, with the pull of its prescribed displacements."""
        loads = self.forces.copy()
        for load, u in zip(loads, self.prescribed, strict=True):
            if u.any():
                load -= self.elastic_forces(u)
        return np.array([self.load_of(load) for load in loads])

    def nodal_stress(self, displacement: Floats) -> Floats:
        """The elastic stress (nodes, 6), in plain components."""
        return self.kinematics.to_nodes @ self.elastic_stress(displacement) / MANDEL

    def nodal_strain(self, stress: Floats) -> Floats:
        """The elastic strain of a stress (..., nodes, 6), in each node's material."""
        strain = self.elasticity.strain(stress)
        for block in self.kinematics.blocks:
            if block.region:
                nodes = np.unique(block.nodes)
                strain[..., nodes, :] = self._elasticities[block.region].strain(stress[..., nodes, :])
        return strain

    def point_strain(self, stress: Floats, points: Ints | slice) -> Floats:
        """The elastic strain of a stress (points, 6) at some integration points."""
        strain = stress @ self.elasticity.strain(np.eye(6))
        if self.regions:
            region = cell_regions(self.part.mesh)[self.kinematics.cell_of_point[points]]
            for index, elasticity in enumerate(self._elasticities[1:], 1):
                strain[region == index] = elasticity.strain(stress[region == index])
        return strain

    def reactions(self, channel: int, displacement: Floats) -> dict[str, Floats]:
        """The forces (nodes, 3) of each support on the part, in a channel's elastic unit solution."""
        return self.restraints.shares(self.elastic_forces(displacement) - self.forces[channel])
