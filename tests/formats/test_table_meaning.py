"""Tables are read as their authors meant them, or refused with the way to settle it."""

import numpy as np
import pytest
from pytest import approx

import fe_fatigue as ff
from fe_fatigue.errors import collect_notes, collect_warnings
from fe_fatigue.formats.tables import data, headings
from fe_fatigue.formats.tables.histories import read_signal
from fe_fatigue.formats.tables.table import read_table

S = np.array([400.0, 360, 330, 300, 270, 250, 250])
N = np.array([18e3, 61e3, 140e3, 420e3, 1310e3, 3150e3, 4070e3])
RUNOUT = [False] * 5 + [True] * 2
LOADS = [0, 130, -70, 210, -160, 40]
KSI = 6.894757


@pytest.fixture
def table(save):
    def write(heading, *columns, separator=","):
        cells = (
            [f"{c:.12g}" if isinstance(c, float) else str(c) for c in row]
            for row in zip(*columns, strict=True)
        )
        return save("\n".join([heading, *map(separator.join, cells)]) + "\n", "table.csv")

    return write


@pytest.mark.parametrize(
    ("heading", "size"),
    [
        *(
            (h, 1)
            for h in [
                "N",
                "Nf",
                "N_f",
                "Life (Nf)",
                "Cycles (N)",
                "Number of cycles",
                "Load cycles",
                "Lastspielzahl",
            ]
        ),
        *(
            (h, 1)
            for h in [
                "Cycles to 2.5 mm crack",
                "Cycles to 10% load drop",
                "CyclesToFailure",
                "N (runout at 10^7)",
            ]
        ),
        *(
            (h, 1e3)
            for h in ["Cycles x 1000", "N/1000", "Cycles (x1000)", "N [10^3]", "Life (thousands)", "kcycles"]
        ),
        *(
            (h, 1e3)
            for h in [
                "N \u00d7 10\u00b3",
                "N x 10^-3",
                "Life [kcycles]",
                "cycles ('000)",
                "Cycles (1000s)",
                "Cycles (k)",
            ]
        ),
        *(
            (h, 1e3)
            for h in [
                "10^3 cycles",
                "cycles in thousands",
                "N*1e3",
                "Nf (1000 cycles)",
                "cycles_x1000",
                "Nx10^3",
            ]
        ),
        *(
            (h, 1e6)
            for h in [
                "Mcycles",
                "Millions of cycles",
                "N (10**6)",
                "Lastspiele [Mio]",
                "N / 1E+06",
                "megacycles",
            ]
        ),
        *(
            (h, 0.5)
            for h in [
                "2Nf",
                "Reversals to failure",
                "Life (reversals)",
                "2N_f",
                "2 Nf",
                "Life (2Nf)",
                "half cycles",
            ]
        ),
        ("Reversals x 1000", 500),
        ("1000 cycles", 1e3),
        ("cycles_1000", 1e3),
        ("hundred thousand cycles", 1e5),
    ],
)
def test_a_scale_counts_wherever_it_stands(table, heading, size):
    assert data.read_sn(table(f"stress\t{heading}", S, N / size, separator="\t"))[1] == approx(N)


@pytest.mark.parametrize(
    ("heading", "size"),
    [
        *(
            (h, 1)
            for h in [
                "Sa",
                "S",
                "\u03c3a",
                "sigma_a_N_mm2",
                "Stress (R=-1)",
                "Amplitude",
                "\u0394\u03c3/2",
                "Stress (S)",
            ]
        ),
        *(
            (h, KSI)
            for h in [
                "ksi stress",
                "Stress (ksi) amplitude",
                "S_ksi_a",
                "Stress (amplitude, ksi)",
                "Stress in ksi",
            ]
        ),
        *(
            (h, KSI)
            for h in ["Stress (10^3 psi)", "Stress [psi x 1000]", "Stress (ksi) (R = -1)", "StressKsi"]
        ),
        *(
            (h, 1)
            for h in [
                "Stress / 10^6 Pa",
                "Stress (MN/m\u00b2)",
                "tau_a",
                "Spannungsamplitude",
                "half range [MPa]",
            ]
        ),
        *(
            (h, 0.5)
            for h in [
                "Stress range",
                "\u0394\u03c3 [MPa]",
                "dS",
                "delta_sigma",
                "S (range) [MPa]",
                "Stress p-p",
                "2Sa",
            ]
        ),
        *(
            (h, 0.5)
            for h in ["Schwingbreite [N/mm2]", "Range (MPa)", "Stress, peak to peak", "S_r", "DeltaS"]
        ),
        ("Stress kgf/mm2", 9.80665),
    ],
)
def test_a_stress_becomes_an_amplitude_in_megapascals(table, heading, size):
    assert data.read_sn(table(f"{heading}\tcycles", S / size, N, separator="\t"), ratio=-1)[0] == approx(S)


@pytest.mark.parametrize("heading", ["Cycles x 106", "cycles (x 500)", "Cycles E3", "Life [h]", "log N"])
def test_a_scale_that_is_not_understood_is_refused(table, heading):
    with pytest.raises(ff.InputError, match=r"cycles"):
        data.read_sn(table(f"stress,{heading}", S, N))


def test_maxima_become_amplitudes_by_the_ratio_or_the_minima(table):
    assert data.read_sn(table("Smax,N", S / 0.45, N), ratio=0.1)[0] == approx(S)
    both = table("Max stress,Min stress,N", S / 0.45, S / 4.5, N)
    assert data.read_sn(both, ratio=0.1)[0] == approx(S)
    assert data.read_sn(both)[0] == approx(S / 0.45)
    with pytest.raises(ff.InputError, match=r"have the ratio 0.1, and the calibration -1"):
        data.read_sn(both, ratio=-1)
    assert data.read_sn(table("S,N", 2 * S, N), columns={"range": "S"}, ratio=-1)[0] == approx(S)
    for other in ("stress", "amplitude"):
        with pytest.raises(ff.InputError, match="both named as the stress"):
            data.read_sn(table("A,B,N", S, 2 * S, N), columns={other: "A", "range": "B"})


def test_the_choice_between_columns_is_said_and_may_be_overruled(table, cli):
    path = table("Load,Stress [MPa],Ni,Nf,UTS [MPa]", S / 20, S, N / 2, N, 0 * S + 700)
    with collect_notes() as notes:
        assert data.read_sn(path)[:2] == (approx(S), approx(N))
    assert "and not 'Load'" in notes[0] and "and not 'Ni'" in notes[1]
    own, named = cli.json("fit", "sn", path), cli.json("fit", "sn", path, "--column", "cycles=Ni")
    assert own["intercept"] - named["intercept"] == approx(np.log10(2))
    assert "Did you mean 'cycles'" in cli.error("fit", "sn", path, "--column", "cycle=Ni")


def test_a_unit_above_the_table_counts(table):
    assert data.read_sn(table("# Units: ksi\nstress,cycles", S / KSI, N))[0] == approx(S)
    assert data.read_sn(table("Stress,Cycles\nrange,to failure\nksi,x 1000", 2 * S / KSI, N / 1e3), ratio=-1)[
        :2
    ] == (approx(S), approx(N))


@pytest.mark.parametrize(
    ("heading", "failure", "runout"),
    [
        ("Run-out?", "no", "yes"),
        ("R/O", "", "x"),
        ("censored", 0, 1),
        ("Survived", "N", "Y"),
        ("not_failed", "FALSE", "TRUE"),
        ("Durchl\u00e4ufer", "nein", "ja"),
        ("is_failure", 1, 0),
        ("Broken", "x", ""),
        ("failed (1=yes)", "1.0", "0.0"),
        ("status", "F", "S"),
        ("Result", "fractured", "did not fail"),
        ("Notes", "", "no failure; stopped"),
        ("whatever", "cracked at the fillet", "RUN OUT"),
        ("", "", "\u2192"),
    ],
)
def test_marks_of_run_outs(table, heading, failure, runout):
    marks = [runout if flag else failure for flag in RUNOUT]
    with collect_warnings() as warnings:
        assert data.read_sn(table(f"stress,cycles,{heading}", S, N, marks))[2].tolist() == RUNOUT
    assert not warnings


@pytest.mark.parametrize("form", [">{}", "> {}", "\u2265{}", "{}+", "{} (run-out)", "{} RO"])
@pytest.mark.parametrize("order", [1, -1])
def test_marks_on_the_lives(table, form, order):
    lives = [form.format(int(n)) if flag else n for n, flag in zip(N, RUNOUT, strict=True)]
    found = data.read_sn(table("stress,cycles", S[::order], lives[::order]))
    assert (found[1][::order], found[2][::order].tolist()) == (approx(N), RUNOUT)


@pytest.mark.parametrize(
    ("heading", "failure", "runout"),
    [
        ("status", 0, 1),
        ("code", 1, 2),
        ("z", 0, 1),
        ("mark", "", "*"),
        ("Comment", "", "taken off the rig"),
        ("Comment", "broke", "run-out, then failed"),
        ("ende", "B", "D"),
        ("valid", "yes", "no"),
    ],
)
def test_a_mark_that_is_not_understood_is_a_question(table, heading, failure, runout):
    path = table(
        f"stress\tcycles\t{heading}", S, N, [runout if flag else failure for flag in RUNOUT], separator="\t"
    )
    with pytest.raises(ff.InputError, match=f"a failure or a run-out.*--column runout={heading}:"):
        data.read_sn(path)
    assert data.read_sn(path, columns={"runout": f"{heading}:{runout}"})[2].tolist() == RUNOUT
    assert data.read_sn(path, 3e6)[2].tolist() == RUNOUT
    assert not data.read_sn(path, columns={"runout": "none"})[2].any()


def test_labels_and_remarks_beside_a_flag_are_no_question(table):
    ids, remarks = [f"A{k}" for k in range(7)], ["inclusion", *[""] * 6]
    path = table("id,stress,cycles,R,runout,remark", ids, S, N, 0 * S, RUNOUT, remarks)
    assert data.read_sn(path)[2].tolist() == RUNOUT


def test_flags_that_look_inverted_or_disagree(table):
    path = table("stress,cycles,failed", S, N, RUNOUT)
    with pytest.raises(ff.InputError, match=r"inverted.*--column runout=failed"):
        data.read_sn(path)
    assert data.read_sn(path, columns={"runout": "failed"})[2].tolist() == RUNOUT
    with pytest.raises(ff.InputError, match=r"line 7.*disagree"):
        data.read_sn(table("stress,cycles,runout,note", S, N, RUNOUT, ["broke"] * 7))


def test_a_total_is_no_test(table):
    stress, cycles = np.append(S, S.sum()), np.append(N, N.sum())
    assert data.read_sn(table("id,stress,cycles", [*"abcdefg", "Sum:"], stress, cycles))[1] == approx(N)
    with pytest.raises(ff.InputError, match=r"line 9: this row is a total"):
        data.read_sn(table("stress,cycles", stress, cycles))


def test_several_specimens_in_one_file(table):
    cycles, lengths = [0, 100, 200, 300] * 2, [2, 3, 5, 8, 2, 2.5, 4, 6]
    with pytest.raises(ff.InputError, match=r"line 6: the cycles start again"):
        data.read_crack_curve(table("N,a", cycles, lengths))
    path = table("Specimen,N,2a [in]", "AAAABBBB", cycles, lengths)
    with pytest.raises(ff.InputError, match=r"2 specimens.*--where"):
        data.read_crack_curve(path)
    assert data.read_crack_curve(path, where={"specimen": "B"})[1] == approx(12.7 * np.array(lengths[4:]))


@pytest.mark.parametrize(
    ("heading", "first", "second", "sizes"),
    [
        ("Strain range %,Stress range (ksi)", "STRAIN", "STRESS", (0.005, KSI / 2)),
        ("\u0394\u03b5/2 x 10^3,\u03c3a", "STRAIN", "STRESS", (1e-3, 1)),
        ("strain (\u00b5\u03b5),stress", "STRAIN", "STRESS", (1e-6, 1)),
        ("\u0394K (MPa\u221am),da/dN (m/cycle)", "INTENSITY", "RATE", (1, 1e3)),
        ("delta K [ksi sqrt(in)],da/dN x 10^-6 in/cycle", "INTENSITY", "RATE", (1.098843, 25.4e-6)),
        ("dK_MPa_m^0.5,dadN_mm_per_cycle", "INTENSITY", "RATE", (1, 1)),
    ],
)
def test_pairs(table, heading, first, second, sizes):
    found = data.read_pair(table(heading, S, N), getattr(headings, first), getattr(headings, second))
    assert found == (approx(S * sizes[0]), approx(N * sizes[1]))


def test_a_path_with_engineering_shear_and_named_columns(table):
    path = table("step,gamma_xy [%],sxx [ksi]", [1, 2], [1, -1], [10, 0])
    assert data.read_path(path) == {"exy": approx([0.005, -0.005]), "sxx": approx([10 * KSI, 0])}
    assert data.read_path(table("a,b", [1, 2], [3, 4]), {"syy": "b"}) == {"syy": approx([3, 4])}


STEPS = range(len(LOADS))
MACHINE = "Data Acquisition\t\t\tTime:\t{}\tSec\nTime\tDisplacement\tForce\nSec\tmm\tN\n"
HISTORIES = {
    "counter": "Cycle,Stress at point B\n" + "".join(f"{k},{x}\n" for k, x in enumerate(LOADS)),
    "load first": "Gauge point 2,Nr\n" + "".join(f"{x},{k}\n" for k, x in enumerate(LOADS)),
    "temperature": "Scan,T [\u00b0C],Signal\n"
    + "".join(f"{k},{20 + k % 2},{x}\n" for k, x in enumerate(LOADS)),
    "iso": "".join(f"2025-01-31T08:00:0{k}.5Z,{x}\n" for k, x in enumerate(LOADS)),
    "german": "Datum;Zeit;Kraft\n"
    + "".join(f"31.01.2025;08:00:0{k},250;{x},0\n" for k, x in enumerate(LOADS)),
    "us": "when,value\n" + "".join(f"1/31/2025 8:0{k} AM,{x}\n" for k, x in enumerate(LOADS)),
    "spaced stamps": "date time load\n"
    + "".join(f"2025-01-31 08:00:0{k} {x}\n" for k, x in enumerate(LOADS)),
    "month": "timestamp,load\n" + "".join(f"1 Mar 2025 08:00:0{k},{x}\n" for k, x in enumerate(LOADS)),
    "one row": ",".join(map(str, LOADS)),
    "preamble": "".join(f"Setting {c},{k}\n" for k, c in enumerate("abcdefghij"))
    + "\nTime,Extension,Load\n(s),(mm),(N)\n"
    + "".join(f'"{k}","{x / 100}","{x}"\n' for k, x in enumerate(LOADS)),
    "blocks": "RIG|7\n\n"
    + "".join(MACHINE.format(k) * (k % 3 == 0) + f"{k}\t{x / 100}\t{x}\n" for k, x in enumerate(LOADS)),
    "abaqus": f"\n\n{'S:S11 PI: BAR-1':>44}\n{'X':>17}{'N: 7':>22}\n\n"
    + "".join(f"{k:17}.{x:20}.\n" for k, x in enumerate(LOADS)),
}


@pytest.mark.parametrize("form", HISTORIES)
def test_a_history_is_found_by_meaning(save, form):
    with collect_warnings() as warnings:
        assert data.read_history(save(HISTORIES[form], "history.txt")).tolist() == LOADS
    assert not warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,F1 [N],F2 [N]\n0,1,2\n1,3,1\n2,0,0\n", "which column.*--column"),
        ("axial stress,torsion\n5,1\n-3,0\n4,2\n", "which column"),
        ("stress,cycles\n300,10\n200,5000\n250,40\n", "no history"),
        ("cycle,max stress\n1,300\n2,310\n3,290\n", "no history"),
        ("Time\tForce\ns\tN\n0\t1\n1\t2\nTime\tForce\ns\tkN\n2\t1\n", "line 5.*other units"),
    ],
)
def test_what_is_no_single_history(save, text, cause):
    with pytest.raises(ff.InputError, match=cause):
        data.read_history(save(text, "history.txt"))


@pytest.mark.parametrize(
    "heading",
    ["Force", "Load [kN]", "load_N", "gauge [um/m]", "strain", "Torque (Nm)", "ch [V]", "x [furlong]"],
)
def test_only_a_scale_makes_a_stress_of_something_else(table, heading):
    signal = read_signal(table(f"time,{heading}", STEPS, LOADS), wanted="stress")
    with pytest.raises(ff.InputError, match=r"a stress is needed. Give --scale"):
        signal.as_stress(None, "--scale")
    assert signal.as_stress(2, "--scale") == approx(2 * np.array(LOADS))


@pytest.mark.parametrize("times", [[0, 2, 1], [f"2025-01-31 08:00:0{k}" for k in (0, 2, 1)]])
def test_time_that_goes_back_is_doubted(table, times):
    with pytest.warns(ff.FatigueWarning, match=r"goes back on line 4"):
        data.read_history(table("time,stress (gauge 2)", times, LOADS[:3]))


def test_an_abaqus_field_report_keeps_its_frames_apart(save):
    block = (
        "*****\nField Output Report, written today\n\nSource 1\n---------\n\n   ODB: a.odb\n   Step: Pull\n"
        "   Frame: Increment      {0}: Step Time =    {0}.000\n\nLoc 1 : Nodal values from source 1\n\n"
        "Field Output reported at nodes for part: BAR-1\n   Averaged at nodes\n\n"
        "            Node           S.S11     S.Max. Prin\n           Label          @Loc 1          @Loc 1\n"
        "-------------------------------------------------\n"
        "               5       {0}00.E+00              0.\n               9     -2.5E-03              1.\n\n"
        "  Minimum           -2.5E-03              0.\n      At Node              9               5\n\n"
    )
    table = read_table(save(block.format(1) + block.format(2), "field.rpt"))
    assert [h.text for h in table.headings] == ["Node Label", "S.S11", "S.Max. Prin", "Frame", "Instance"]
    assert table.numbers(1) == approx([100, -0.0025, 200, -0.0025])
    assert len(set(table.text(3))) == 2


def test_tests_with_ranges_maxima_and_scales(table):
    tests = data.read_tests(
        table("series,R,Smax,Shear stress range,kcycles", "ab", [0, 0.5], [200, 400], [60, 0], [9, 7])
    )
    assert (tests.axial, tests.axial_mean) == (approx([100, 100]), approx([100, 300]))
    assert (tests.torsion, tests.torsion_mean, tests.cycles) == (
        approx([30, 0]),
        approx([30, 0]),
        approx([9e3, 7e3]),
    )
    with pytest.raises(ff.InputError, match=r"per cent"):
        data.read_tests(table("strain amplitude,cycles", [0.4, 0.3], [9000, 20000]))
