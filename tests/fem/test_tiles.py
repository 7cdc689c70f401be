import numpy as np
import pytest
from scipy.linalg import solve_triangular

from fe_fatigue.fem import tiles
from fe_fatigue.fem.anderson import Anderson
from fe_fatigue.runtime.lanes import shelves


@pytest.mark.parametrize(("own", "size"), [(1, 1), (3, 20), (8, 8), (8, 16), (17, 18), (30, 75)])
def test_a_front_of_any_size_solves_as_its_dense_triangle_does(own, size):
    random = np.random.default_rng(own)
    upper = np.eye(size)
    upper[:own] = np.triu(random.normal(size=(own, size))) / 10 + 2 * upper[:own]
    equations, sizes = random.permutation(size), (np.array([own]), np.array([size]))
    (strips,), (across,), (count,) = tiles.shapes(*sizes)
    stored, rows = shelves(8 * count, np.float32), tiles.padded(equations, *sizes, size)
    tiles.pack(upper[:own].copy(), stored)
    load = random.normal(size=size)
    for solve, transposed in ((tiles.forward, True), (tiles.backward, False)):
        x = np.append(load, 0)
        solve(stored, rows, np.array([[0, 0, strips, across]]), x, shelves(across))
        assert x[equations] == pytest.approx(
            solve_triangular(upper, load[equations], int(transposed)), abs=1e-6
        )
        assert x[-1] == 0


def test_andersons_mix_solves_a_linear_problem_in_as_many_steps_as_it_has_rates():
    stiffness, u = np.repeat([1, 0.3, 0.01, 0.002], 5), np.zeros(20)
    anderson = Anderson(np.linspace(1, 2, 20))
    for _ in range(6):
        u = u + anderson.direction(u, 1 - stiffness * u)
    assert u == pytest.approx(1 / stiffness, rel=1e-4)
