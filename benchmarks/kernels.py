"""The plane search beside a NumPy scan, the notch rule beside pyLife's, and how long histories scale."""

import time

import numpy as np
from pylife.materiallaws.notch_approximation_law import ExtendedNeuber

import fe_fatigue as ff

STEEL, RANDOM = ff.load_material("RQC-100"), np.random.default_rng(0)


def timed(work, repeats=3):
    """The median seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return float(np.median(seconds)), result


def scan(stress, strain):
    """SWT on every plane of a 2 degree grid over the hemisphere, by matrix products in batches."""
    polar, turn = (
        angles.ravel()
        for angles in np.meshgrid(np.radians(np.arange(0, 91, 2)), np.radians(np.arange(0, 360, 2)))
    )
    x, y, z = np.sin(polar) * np.cos(turn), np.sin(polar) * np.sin(turn), np.cos(polar)
    planes = np.array([x * x, y * y, z * z, 2 * x * y, 2 * y * z, 2 * x * z])
    best = []
    for start in range(0, stress.shape[1], 4):
        s, e = (
            (field[:, start : start + 4].reshape(-1, 6) @ planes).reshape(len(field), 4, -1)
            for field in (stress, strain)
        )
        best.append((s.max(axis=0) * np.ptp(e, axis=0) / 2).max(axis=1))
    return np.concatenate(best)


def planes():
    stress = 100 * RANDOM.normal(size=(32, 10_000, 6))
    strain, swt = STEEL.elasticity.strain(stress), ff.PlaneParameter(normal_strain=1, offset=0, slope=1)
    ours, found = timed(lambda: ff.search_planes(stress, strain, swt)[0], 7)
    theirs, scanned = timed(lambda: scan(stress, strain), 1)
    gain = found / scanned - 1
    print(
        f"planes: {ours:.3f} s, NumPy {theirs:.1f} s, {theirs / ours:.0f} times; {gain.min():+.0e} to "
        f"{gain.max():+.0e} on the scan"
    )


def notch_rule():
    """With a huge limit-load factor, pyLife's extended rule is Neuber's."""
    loads, curve = RANDOM.uniform(50, 1500, 1_000_000), STEEL.cyclic_curve
    law = ExtendedNeuber(STEEL.youngs_modulus, curve.strength_coefficient, curve.hardening_exponent, K_p=1e6)
    ours, found = timed(lambda: ff.notch_response(loads, curve, STEEL.youngs_modulus)[0])
    theirs, expected = timed(lambda: law.stress(loads, rtol=1e-8, tol=1e-8), 1)
    print(
        f"notch rule: {ours:.3f} s, pyLife {theirs:.1f} s, {theirs / ours:.0f} times; agree to "
        f"{np.abs(found / expected - 1).max():.0e}"
    )


def histories():
    plate = {"kind": "plate-hole", "width": 50, "thickness": 6, "length": 200, "diameter": 12}
    for points in (1_000_000, 10_000_000):
        history = 60 * RANDOM.normal(size=points)
        counting, local = (
            timed(lambda h=history: ff.rainflow(h))[0],
            timed(lambda h=history: ff.history_life(STEEL, 2.45, h))[0],
        )
        case = ff.load_case(
            {"specimen": plate, "material": "RQC-100", "load": {"axial": {"history": history.tolist()}}}
        )
        whole = timed(lambda c=case: ff.run(c), 1)[0]
        print(
            f"{points:,} points: rainflow {counting:.2f} s, local life {local:.2f} s, FE case {whole:.1f} s"
        )


def two_channels():
    """The shipped shaft, bent and twisted by a million points of noise each."""
    noise = np.random.default_rng(0).normal(size=(2, 1_000_000)) * [[80], [40]]
    load = {"bending": {"history": noise[0]}, "torsion": {"history": noise[1]}}
    case = ff.load_case("shouldered-shaft", {"load": load, "initiation": ""})
    print(f"a 3D shaft under two channels of a million points: {timed(lambda: ff.run(case), 1)[0]:.0f} s")


if __name__ == "__main__":
    planes()
    notch_rule()
    histories()
    two_channels()
