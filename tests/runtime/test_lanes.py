import os
import subprocess
import sys

import numpy as np
from numba import njit

from fe_fatigue.runtime.elementary import angle, exponentials, sin
from fe_fatigue.runtime.lanes import WIDTH, dot, gather, outer, rows_from, scatter, sqrt, where


@njit(fastmath={"contract", "reassoc", "arcp", "nsz"})  # as kernels are compiled
def functions(points, x, out):
    for first in range(0, len(points), WIDTH):
        places, rows = rows_from(points, first)
        a, b, vector = gather(x, rows, 0, 1), gather(x, rows, 1, 1), gather(x, rows, 2, 3)
        scatter(
            out, places, 0, (*exponentials(a), sin(b), angle(gather(x, rows, 5, 1), gather(x, rows, 6, 1)))
        )
        matrix = outer(vector, (1.0, 2.0, 3.0))
        scatter(out, places, 4, (matrix, dot(matrix, vector), where(a > 0, sqrt(a), -1)))


def test_lanes_agree_with_numpy_in_every_lane_and_in_a_last_group_that_is_not_full():
    random = np.random.default_rng(0)
    a = np.append(np.geomspace(1e-300, 690, 500) * random.choice([-1, 1], 500), random.uniform(-30, 30, 501))
    b, vector = np.linspace(0, np.pi / 2, len(a)), random.normal(size=(len(a), 3))
    points, out = random.permutation(len(a)), np.full((len(a) + 1, 17), 7.0)
    functions(points, np.column_stack([a, b, vector, np.sin(b), np.cos(b)]), out)
    assert (out[-1] == 7).all()
    found = out[np.argsort(points)]
    np.testing.assert_allclose(found[:, :3].T, [np.exp(a), np.expm1(a), np.sin(b)], rtol=1e-15)
    np.testing.assert_allclose(found[:, 3], b, rtol=0, atol=1e-15)
    matrices = vector[:, :, None] * [1, 2, 3]
    others = [
        matrices.reshape(-1, 9),
        np.einsum("pij,pj->pi", matrices, vector),
        np.where(a > 0, abs(a) ** 0.5, -1),
    ]
    np.testing.assert_allclose(found[:, 4:], np.column_stack(others), atol=1e-13)


def test_an_exponential_keeps_nan_and_survives_the_ends_of_its_range():
    x, out = np.zeros((3, 7)), np.zeros((3, 17))
    x[:, 0] = np.nan, -np.inf, -1e9
    functions(np.arange(3), x, out)
    np.testing.assert_allclose(out[:, :2], [[np.nan, np.nan], [0, -1], [0, -1]], atol=1e-300)


def test_a_processor_without_wide_vectors_gets_the_same_stress(tmp_path):
    program = (
        "import numpy as np, fe_fatigue as ff\n"
        "from fe_fatigue.materials.chaboche import Chaboche\n"
        "table = Chaboche(yield_stress=200, backstresses=[dict(modulus=3e4, rate=300)])\n"
        "model, strain = table.build(ff.Elasticity(2e5, 0.3)), np.array([[0.01, -0.005, -0.005, 0, 0, 0]])\n"
        "stress, state, _ = model.update(0 * strain, strain, model.initial_state()[None], False)\n"
        "print(1.5 * stress[0, 0], state[0, 6])"
    )
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    stress, p = map(
        float, subprocess.check_output([sys.executable, "-c", program], env=os.environ | plain).split()
    )
    assert p > 0.008
    np.testing.assert_allclose(stress, 200 + 100 * (1 - np.exp(-300 * p)), rtol=1e-9)
