"""Stata, R and MATLAB files."""

import bz2
import gzip
import lzma
import struct

import numpy as np
import pytest

from macrofan.api.data import load_sources
from macrofan.data.readers import ReadOptions, read_bytes
from macrofan.errors import InputError
from tests.core.data.readers.package_files import R_SERIES, matlab, r_class, r_pairs, r_vector, rds, stata
from tests.core.data.readers.test_layouts import contents

A = [1.1, float("nan"), 3]
DAYS = [18262, 18353, 18444]
ONE = r_vector(1)


def r_frame(periods):
    return rds(r_vector(periods, r_vector(*A), names=r_vector("t", "a"), **r_class("data.frame")))


def r_matrix(**attributes):
    return rds(r_vector(*A, dim=r_vector(3, 1), dimnames=r_vector([254], r_vector("a")), **attributes))


FILES = {
    "Stata 14": stata(),
    "Stata 10, days": stata("td", version=114),
    "RData": rds(r_pairs({"a": R_SERIES, "lags": ONE}), "RDA2\n"),
    "RData, gzip": gzip.compress(rds(r_pairs({"a": R_SERIES}), "RDA2\n")),
    "data frame, bzip2": bz2.compress(r_frame(r_vector(*DAYS, **r_class("Date")))),
    "yearqtr, xz": lzma.compress(r_frame(r_vector(2020, 2020.25, 2020.5, **r_class("yearqtr")))),
    "factor": r_frame(r_vector(3, 2, 1, levels=r_vector("2020Q3", "2020Q2", "2020Q1"), **r_class("factor"))),
    "xts in Tokyo": r_matrix(
        index=r_vector(*(86400 * day - 9 * 3600 for day in DAYS), tzone=r_vector("Asia/Tokyo")), **r_class("xts", "zoo")
    ),
    "datenum": matlab({"t": np.array(DAYS) + 719529.0, "a": A, "lags": 4}, do_compression=True),
    "MATLAB 4": matlab({"t": [2020, 2020.25, 2020.5], "a": A}, format="4"),
    "struct": matlab({"data": {"dates": np.array(["2020Q1", "2020Q2", "2020Q3"], dtype=object), "a": A}}),
    "matrix with names": matlab({"X": np.c_[[2020, 2020.25, 2020.5], A], "names": np.array(["t", "a"], dtype=object)}),
}


@pytest.mark.parametrize("kind", FILES)
def test_read(kind):
    assert contents(read_bytes(FILES[kind])) == {"a": ["2020Q1", 1.1, None, 3]}


@pytest.mark.parametrize("kind", FILES)
def test_a_cut_file_is_refused(kind):
    with pytest.raises(InputError, match="cut off"):
        read_bytes(FILES[kind][:-12])


def test_what_is_beside_the_series():
    assert read_bytes(FILES["Stata 14"]).data.series[0].label == "Output"
    assert "lags" in " ".join(read_bytes(FILES["datenum"]).notes)


def test_half_years_are_not_taken_for_quarters():
    with pytest.raises(InputError, match="half-years"):
        read_bytes(stata("th", months=6))


def test_vectors_of_different_lengths_are_not_dated_alike():
    content = matlab({"level": [1.5, 2.5, 4.5], "change": [1.0, 2.0]})
    with pytest.raises(InputError, match="--sheet"):
        read_bytes(content, ReadOptions(first_period="2020Q1"))
    assert contents(read_bytes(content, ReadOptions(first_period="2020Q2", sheet="2 rows"))) == {
        "change": ["2020Q2", 1, 2]
    }


def test_a_newer_matlab_file_gets_the_way_to_save_it():
    with pytest.raises(InputError, match="-v7"):
        read_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400))


def test_a_folder_stands_for_them_too(tmp_path):
    for name, kind in {"s.dta": "Stata 14", "r.RData": "RData", "m.mat": "datenum"}.items():
        (tmp_path / name).write_bytes(FILES[kind])
    assert list(load_sources([tmp_path]).latest) == ["m", "r", "s"]


@pytest.mark.parametrize("kind", [14, 16, 19, 21], ids=["numbers", "texts", "list", "byte code"])
def test_an_r_file_that_states_a_huge_length_is_refused_at_once(kind):
    with pytest.raises(InputError, match="limit"):
        read_bytes(gzip.compress(rds([kind, 2_000_000_000])))


@pytest.mark.parametrize(("rows", "said"), [(2_000_000_000, "limit"), (1000, "does not hold what it states")])
def test_a_matlab_array_inside_another_is_held_to_its_stated_size(rows, said):
    content = matlab({"outer": {"inner": np.full((7, 1), "a", dtype=object)}})
    stated = struct.pack("=4I", 5, 8, 7, 1)
    assert content.count(stated) == 1
    with pytest.raises(InputError, match=said):
        read_bytes(content.replace(stated, struct.pack("=4I", 5, 8, rows, 1)))


def test_matlab_numbers_of_no_known_type_are_refused():
    content = matlab({"a": np.ones((3, 1))})
    with pytest.raises(InputError, match="no known type"):
        read_bytes(content.replace(struct.pack("=2I", 9, 24), struct.pack("=2I", 200, 24)))
