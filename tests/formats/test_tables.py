"""Tables as people save them."""

import contextlib

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fe_fatigue as ff
from fe_fatigue.formats.tables import data

STRESS, CYCLES = [310.5, 280.25, 250], [52_000, 131_000, 1_402_000]
CLEAN = "stress,cycles\n310.5,52000\n280.25,131000\n250,1402000\n"
FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "code page": b"Pr\xfcfreihe 12\nSpannung [N/mm\xb2];Lastspiele\n"
    b"310,5;52.000\n280,25;131.000\n250;1.402.000\n",
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "bare": b"310.5 52000\n280.25   131000\n 250 1.402D+06\n",
    "aligned": b"Stress amplitude   Cycles to failure\n310,5   52000\n280,25   131000\n250   1402000\n",
    "numpy": b"# stress cycles\n3.105e+02 5.2e+04\n2.8025e+02 1.31e+05\n2.5e+02 1.402e+06\n",
    "title and units": b"Series 3,,\n,,\nNo,N_f,Sa\n,[-],[GPa]\n"
    b"1,52000,0.3105\n\n2,131000,0.28025\n3,1402000,0.25\n,,\n",
    "quoted": b'"STRESS (MPa)","Life"\n"310.5","52,000"\n"280.25","131,000"\n"250.0","1,402,000"\n',
    "broken cells": b'"Stress\n[MPa]",N,name\n310.5,52000,"two\nlines"\n280.25,131000,b\n250,1402000,c\n',
    "reversals": b"sep=;\nsigma_MPa;Reversals\n310.5;104 000\n280.25;262 000\n250;2 804 000\n",
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def write(content):
        path.write_bytes(content)
        return path

    return write


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(file, form):
    stress, cycles, runout = data.read_sn(file(FORMS[form]))
    assert (stress, cycles) == (approx(STRESS), approx(CYCLES))
    assert not runout.any()


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Lab 4"],
        [],
        ["Cycles", "Stress / ksi", "Run-out"],
        *([n, s / 6.894757, n > 1e6] for n, s in zip(CYCLES, STRESS, strict=True)),
    ]:
        book.active.append(row)
    book.save(tmp_path / "tests.xlsx")
    stress, cycles, runout = data.read_sn(tmp_path / "tests.xlsx")
    assert (stress, cycles, runout.tolist()) == (approx(STRESS), approx(CYCLES), [False, False, True])


@pytest.mark.parametrize(
    ("heading", "value", "shown"),
    [("strain [%]", 0.005, "0.00%"), ("strain", 0.005, "0.00%"), ("strain [%]", 0.5, '0.0"%"')],
)
def test_a_workbooks_per_cent_is_what_its_cell_shows(tmp_path, heading, value, shown):
    book = openpyxl.Workbook()
    for row in [[heading, "cycles"], [value, 1000], [value, 2000]]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = shown
    book.save(tmp_path / "tests.xlsx")
    assert data.read_tests(tmp_path / "tests.xlsx").axial == approx([0.005, 0.005])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"stress;cycles\n300;52.000\n280;131.000\n", "decimal mark or group thousands"),
        (b"stress,cycles\n310,5,52000\n280,25,131000\n", "more values than columns"),
        (b"stress,cycles\n#DIV/0!,52000\n280,131000\n250,300000\n", "line 2"),
        (b"stress,cycles\nabout 300,52000\n280,131000\n250,300000\n", "line 2"),
        (b"stress,cycles\n300,52000\n280,\n250,300000\n", "line 3: a value is missing"),
        (b"load [kN],cycles\n30,52000\n28,131000\n", "'kn'"),
        (b"stress,log N\n300,4.5\n280,5.1\n", "cycles"),
        (b"net stress,gross stress,cycles\n600,300,5000\n", "could be the stress"),
        (b"stress,cycles,status\n300,5000,ok\n", "a failure or a run-out"),
        (b"\xd0\xcf\x11\xe0old", ".xls"),
        (b"", "no numbers"),
    ],
)
def test_a_doubtful_table_names_its_cause(file, content, cause):
    with pytest.raises(ff.InputError, match=cause) as error:
        data.read_sn(file(content))
    assert "table.csv" in str(error.value)


@pytest.mark.parametrize(
    "content",
    [
        b"1.5\n-2\n3.25\n",
        b"1,5\n-2\n3,25\n",
        b"Load\n1,5\n-2,0\n3,25\n",
        b"time;force\n0;1,5\n1;-2\n2;3,25\n",
        b"0 1.5\n1 -2\n2 3.25\n",
    ],
)
def test_histories(file, content):
    assert data.read_history(file(content)).tolist() == [1.5, -2, 3.25]


def test_a_bare_comma_is_ambiguous_and_time_is_no_load(file):
    with pytest.raises(ff.InputError, match="decimal comma, or two columns"):
        data.read_history(file(b"1,5\n2,5\n3,25\n"))
    with pytest.raises(ff.InputError, match="which column"):
        data.read_history(file(b"time,load\n0,\n1,\n2,\n"))


def test_a_long_history_and_a_fault_deep_in_it(file):
    values = np.random.default_rng(0).normal(size=9000).round(4)
    lines = [f"{k};{value}".replace(".", ",") for k, value in enumerate(values)]
    assert np.array_equal(data.read_history(file("\n".join(["t;F", *lines]).encode())), values)
    for fault in ("oops", "nan", "#N/A"):
        with pytest.raises(ff.InputError, match="line 7002"):
            data.read_history(file("\n".join(["F", *map(str, values[:7000]), fault, "1"]).encode()))


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(3 * 2**30)
    with pytest.raises(ff.InputError, match="limit"):
        data.read_history(tmp_path / "huge.csv")


CELLS = [
    "stress",
    "cycles",
    "exx",
    "a [mm]",
    "series",
    "R",
    "runout",
    "1",
    "-2.5",
    "3,5",
    "1e999",
    "",
    '"',
    "#",
    "()",
    "\0",
]
TEXTS = st.lists(st.sampled_from([*CELLS, *",,,;\t \n\n\n"]), max_size=40).map("".join).map(str.encode)


@settings(max_examples=150)
@given(st.one_of(TEXTS, st.binary(max_size=60), st.binary(max_size=20).map(b"PK\x03\x04".__add__)))
def test_any_input_gives_numbers_or_our_error(file, content):
    for reader in (data.read_sn, data.read_crack_curve, data.read_history):
        with contextlib.suppress(ff.InputError):
            assert np.isfinite(reader(file(content))).all()
    for reader in (data.read_path, data.read_tests):
        with contextlib.suppress(ff.InputError):
            reader(file(content))


def test_tests_under_strain_control_and_with_means(file):
    strained = data.read_tests(
        file(b"material,eps_a,gamma_a,sigma_a,cycles\nA,0.004,0,340,9000\nB,0,0.006,0,7000\n")
    )
    assert (strained.control, strained.material, strained.series) == ("strain", ["A", "B"], ["", ""])
    assert (strained.axial, strained.torsion, strained.ratio) == (
        approx([0.004, 0]),
        approx([0, 0.006]),
        approx([-1, -1]),
    )
    assert strained.measured_stress[:, 0] == approx([340, 0])
    loaded = data.read_tests(
        file(b"specimen,sigma_a,sigma_m,tau_a,tau_m,cycles\n1,200,200,0,0,9000\n2,0,0,90,110,7000\n")
    )
    assert (loaded.control, loaded.series, loaded.ratio) == ("stress", ["", ""], approx([0, 0.1]))
    assert (loaded.axial_mean, loaded.torsion_mean) == (approx([200, 0]), approx([0, 110]))
