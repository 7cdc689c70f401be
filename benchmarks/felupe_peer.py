"""The cyclic plate problem in FElupe with PARDISO: `felupe_peer.py MESH.inp STRESS CYCLES`.

Prints eyy and syy of the set ROOT at each peak and valley, as JSON.
"""

import json
import sys

import felupe as fem
import meshio
import numpy as np
from pypardiso import spsolve

E, NU, YIELD, HARDENING, INCREMENTS = 206_000, 0.3, 330, 2000, 5


def main(path, stress, cycles):
    deck = meshio.read(path)
    mesh = fem.Mesh(deck.points, deck.cells[0].data, "hexahedron")
    field = fem.FieldContainer([fem.Field(fem.RegionHexahedron(mesh), dim=3)])
    material = fem.LinearElasticPlasticIsotropicHardening(E=E, nu=NU, sy=YIELD, K=HARDENING)
    solid = fem.SolidBody(material, field)

    top = np.isclose(mesh.points[:, 1], mesh.points[:, 1].max())
    face = fem.RegionHexahedronBoundary(mesh, mask=top)
    shares = np.zeros(len(mesh.points))
    np.add.at(
        shares,
        face.mesh.cells.T,
        np.einsum("aqc,qc->ac", np.broadcast_to(face.h, (8, *face.dV.shape)), face.dV),
    )
    unit = np.outer(shares[top], [0, 1, 0])
    load = fem.PointLoad(field, np.flatnonzero(top), values=0 * unit)
    fixed, free = fem.dof.partition(field, fem.dof.symmetry(field[0]))

    root, rows = deck.cell_sets["ROOT"][0], []
    for reversal in range(2 * cycles):
        for step in range(1, INCREMENTS + 1):
            share = step / INCREMENTS
            load.update(unit * stress * (1 - share if reversal % 2 else share))
            fem.newtonraphson(
                items=[solid, load],
                dof0=fixed,
                dof1=free,
                ext0=np.zeros(len(fixed)),
                solver=spsolve,
                tol=1e-4,
                verbose=0,
            )
        strain = field.extract(add_identity=False)[0][1, 1][:, root].mean()
        rows.append([strain, solid.results.stress[0][1, 1][:, root].mean()])
    print(json.dumps(rows))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), int(sys.argv[3]))
