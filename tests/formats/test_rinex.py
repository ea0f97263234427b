"""RINEX observations and orbits."""

import contextlib
import datetime as dt
import gzip
import sys
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas
import pytest
from format_writers import line
from helpers import assert_same_table, at, warned
from hypothesis import given
from hypothesis import strategies as st
from rinex_writers import EARTH, ORBIT, START, navigation_text, rinex_text, wavy

import biscef_plots as bp
from biscef_plots.formats.common import content

SECONDS = np.arange(0, 1800, 30)


@pytest.fixture
def read(tmp_path):
    (tmp_path / "orbits").write_text(navigation_text())

    def read(text, **options):
        (tmp_path / "obs").write_bytes(text if isinstance(text, bytes) else text.encode())
        return bp.read(tmp_path / "obs", **{"navigation": tmp_path / "orbits"} | options)

    return read


def elevation_at(degrees_apart):
    """Of a geostationary satellite, seen from the equator."""
    apart = np.radians(degrees_apart)
    return np.degrees(np.arctan2(np.cos(apart) - EARTH / ORBIT, np.sin(apart)))


@pytest.mark.parametrize("version", [2, 3])
def test_tec_roti_strength_time_and_angles(read, version):
    obs = read(rinex_text(version))
    rates = 2 * np.diff(wavy(SECONDS))
    roti = [np.nan] * 10 + [rates[n : n + 10].std() for n in range(50)]
    assert obs["TECtow_uncal"] == pytest.approx(wavy(SECONDS), abs=0.01)
    assert obs["ROTI"] == pytest.approx(roti, abs=0.003, nan_ok=True)
    assert obs["AvgCN0s1"].tolist() == [45] * 60
    assert obs.time[0] == at("11:59:42")
    assert obs["Azimuth"] == pytest.approx(90, abs=0.001)
    assert obs["Elevation"] == pytest.approx(elevation_at(30), abs=0.001)
    assert obs.receivers[0].position == pytest.approx((0, 10))


def test_glonass_has_its_own_channels_frequencies(read):
    with pytest.warns(bp.DataWarning, match="no current orbit for R01 on 2024-03-15"):
        obs = read(rinex_text(codes=["G01", "R01"])).select(satellites="R01")
    assert obs["TECtow_uncal"] == pytest.approx(wavy(SECONDS), abs=0.01)


def test_qzss_is_read_like_gps(read, tmp_path):
    gps = read(rinex_text())
    (tmp_path / "orbits").write_text(navigation_text().replace("G01", "J01"))
    qzss = read(rinex_text().replace("G01", "J01").replace("G    6", "J    6"))
    assert set(qzss.satellite) == {"J01"}
    for name in ("ROTI", "TECtow_uncal", "Elevation"):
        np.testing.assert_array_equal(qzss[name], gps[name])


def test_qzss_with_only_l1cb_gets_its_strength(read, tmp_path):
    gps = read(rinex_text())
    (tmp_path / "orbits").write_text(navigation_text().replace("G01", "J01"))
    text = rinex_text().replace("G01", "J01").replace("G    6", "J    6")
    assert "S1C" in text
    np.testing.assert_array_equal(read(text.replace("S1C", "S1E"))["AvgCN0s1"], gps["AvgCN0s1"])


@pytest.mark.parametrize(
    ("tec", "slip"),
    [
        (wavy, (80, 0, " ")),
        (wavy, (1, 0, " ")),  # no larger than the sky's own changes
        (wavy, (0, 0, "1")),
        (lambda seconds: 40 + seconds / 100, (1, 1, " ")),  # which the wide lane cannot see
    ],
)
def test_a_slip_ends_the_arc_flagged_or_not(read, tec, slip):
    obs = read(rinex_text(tec=tec, slips={900: slip}))
    assert np.flatnonzero(np.isnan(obs["ROTI"])).tolist() == [*range(10), *range(30, 40)]
    assert obs["TECtow_uncal"] == pytest.approx(tec(SECONDS), abs=0.01)


def test_a_bubble_is_no_slip(read):
    depths = np.random.RandomState(1).uniform(0, 8, 60) * (SECONDS > 600)
    obs = read(rinex_text(tec=lambda seconds: 60 - depths[seconds // 30]))
    assert np.isfinite(obs["ROTI"][10:]).all()
    assert obs["ROTI"][-1] > 4


@pytest.mark.parametrize("version", [2, 3])
def test_a_faster_file_gives_the_same_and_keeps_a_flag_between_its_steps(
    read, monkeypatch, version
):
    monkeypatch.setattr(content, "BLOCK_BYTES", 5000)
    fast = read(rinex_text(version, range(7, 1800), slips={887: (0, 0, "1")}))
    assert_same_table(
        fast, read(rinex_text(version, range(30, 1800, 30), slips={900: (0, 0, "1")}))
    )


def test_a_fast_file_is_never_held_whole(read, monkeypatch, tmp_path):
    monkeypatch.setattr(content, "BLOCK_BYTES", 20_000)
    read(rinex_text())  # so that imports are not counted
    size = (tmp_path / "fast").write_text(rinex_text(seconds=range(14_000)))
    tracemalloc.start()
    bp.read([tmp_path / "fast", tmp_path / "orbits"])
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < size


def test_a_satellite_without_the_usual_signal_uses_another(read):
    text = rinex_text().replace("6 C1C L1C S1C D1C C2W L2W", "6 C1C L1C S1C L2W C2X L2X")
    assert read(text)["TECtow_uncal"] == pytest.approx(wavy(SECONDS), abs=0.01)


def test_an_event_and_a_zero_are_no_observations(read):
    lines = rinex_text().splitlines(keepends=True)
    lines[-1] = lines[-1][:83] + f"{'.000':>14}\n"
    lines.insert(-4, f">{4:31d}  1\n" + line("Some words", "COMMENT"))
    assert np.isnan(read("".join(lines))["TECtow_uncal"]).tolist() == [False] * 59 + [True]


@pytest.mark.parametrize(
    "encoded",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.rstrip(),
        lambda text: pytest.importorskip("hatanaka").rnx2crx(text),
    ],
)
@pytest.mark.parametrize("version", [2, 3])
def test_other_forms_read_alike(read, encoded, version):
    assert_same_table(read(encoded(rinex_text(version))), read(rinex_text(version)))


def test_hatanaka_without_its_extra_says_what_to_install(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "hatanaka", None)
    with pytest.raises(ImportError, match=r"obs: .*\[rinex\]"):
        read(line("3.0  COMPACT RINEX FORMAT", "CRINEX VERS   / TYPE") + rinex_text())


def test_a_cut_file_keeps_its_whole_epochs_and_names_the_line(read):
    with pytest.warns(bp.DataWarning, match="obs, line 128: the file is cut off"):
        assert len(read(rinex_text()[:-12])) == 59
    with pytest.warns(bp.DataWarning, match=r"obs, line \d+ after decompression: .*cut off"):
        assert 55 < len(read(pytest.importorskip("hatanaka").rnx2crx(rinex_text())[:-60])) < 60
    packed = gzip.compress(rinex_text(seconds=range(0, 10_000, 30), codes=["G01"] * 9).encode())
    with pytest.warns(bp.DataWarning, match=r"obs, line \d+: the compressed data is cut off"):
        assert 250 < len(read(packed[: len(packed) * 9 // 10])) < 310


@pytest.mark.parametrize("victim", ["2", "3", "orbits"])
@given(
    edits=st.lists(
        st.tuples(
            st.integers(0, 1500),
            st.integers(0, 3),
            st.binary(max_size=3) | st.sampled_from([b"9", b"-", b"\n", b" ", b"E"]),
        ),
        max_size=4,
    )
)
def test_mutated_input_gives_a_result_or_a_data_error(read, tmp_path, victim, edits):
    text = rinex_text(2 if victim == "2" else 3, range(0, 90, 30))
    data = (navigation_text() if victim == "orbits" else text).encode()
    for place, length, new in edits:
        place %= len(data)
        data = data[:place] + new + data[place + length :]
    if victim == "orbits":
        (tmp_path / "orbits").write_bytes(data)
        data = text
    with warnings.catch_warnings(), contextlib.suppress(bp.DataError):
        warnings.simplefilter("ignore", bp.DataWarning)
        assert len(read(data)) <= 3


def test_the_users_position_gives_the_angles(read):
    with warned("no_angles"):
        assert np.isnan(read(rinex_text(longitude=0))["Elevation"]).all()
    for placed in ({"receiver_position": (0, 60)}, {"receivers": {"site": (0, 60)}}):
        obs = read(rinex_text(), **placed)
        assert obs["Elevation"] == pytest.approx(elevation_at(20), abs=0.001)
        assert obs["Azimuth"] == pytest.approx(270, abs=0.001)


def test_a_stale_orbit_is_not_used_and_one_message_names_the_file_needed(run):
    Path("old").write_text(navigation_text(time=START - dt.timedelta(hours=6)))
    for code in ("AAAA", "BBBB"):
        Path(code).write_text(rinex_text(marker=code))
    result = run("map", "--ROTI", "AAAA", "BBBB", "old")
    assert result.err.count("BRDC00IGS_R_20240750000_01D_MN") == 1
    assert not result.saved


def test_of_many_navigation_files_the_days_own_is_used(tmp_path):
    for days in range(-5, 5):
        text = navigation_text([40 + days], START + dt.timedelta(days))
        (tmp_path / f"orbits{days}").write_text(text)
    (tmp_path / "obs").write_text(rinex_text())
    assert bp.read(tmp_path)["Elevation"] == pytest.approx(elevation_at(30), abs=0.001)


def test_a_figure_of_sigma_phi_says_what_there_is_instead(run):
    Path("obs").write_text(rinex_text())
    Path("orbits").write_text(navigation_text())
    result = run("figure", "keogram", "obs", "--navigation", "orbits", "-o", "f.png")
    assert (result.status, result.err) == (0, "")  # ROTI is the default
    result = run("figure", "keogram", "obs", "orbits", "--variable", "Phi60s1", "-o", "f.png")
    assert "has no Phi60s1; it has " in result.err
    assert "ROTI, TECtow_uncal" in result.err
    assert "only orbits" in run("info", "orbits").err


def test_orbits_that_come_late_redraw_the_day_and_are_remembered(look):
    Path("obs").write_text(rinex_text(codes=["G01", "G02"]))
    assert look("obs").told("no_orbit")
    Path("orbits").write_text(navigation_text([40, 0]))
    assert "Network_20240315_Map" in look("obs", "orbits").drawn
    assert "irregularities" in Path("site/2024-03-15/index.html").read_text()
    assert look("obs").out == ""


@pytest.mark.parametrize("is_in_order", [True, False])
def test_a_part_of_the_day_has_the_roti_of_the_whole_day(tmp_path, monkeypatch, is_in_order):
    monkeypatch.setattr(content, "BLOCK_BYTES", 4096)
    early, late = list(range(0, 7200, 30)), list(range(7200, 14_400, 30))
    (tmp_path / "a.rnx").write_text(rinex_text(3, early + late if is_in_order else late + early))
    (tmp_path / "b.rnx").write_text(navigation_text())
    files = [tmp_path / "a.rnx", tmp_path / "b.rnx"]
    period = {"start": "2024-03-15T12:40", "end": "2024-03-15T13:00"}
    bp.figure("timeseries", files, variable="ROTI", csv=tmp_path / "part.csv", **period)
    expected = bp.read(files).select(**period)["ROTI"]
    assert len(expected) == 40
    np.testing.assert_allclose(pandas.read_csv(tmp_path / "part.csv")["value"], expected, rtol=1e-6)


@pytest.mark.parametrize("start", ["13:05", "14:00"])
def test_a_period_in_a_gap_is_explained_by_the_whole_file(run, tmp_path, start):
    (tmp_path / "a.rnx").write_text(
        rinex_text(3, [*range(0, 3600, 30), *range(14_400, 18_000, 30)])
    )
    (tmp_path / "b.rnx").write_text(navigation_text())
    period = ["--start", f"2024-03-15T{start}", "--end", "2024-03-15T15:00"]
    result = run("figure", "timeseries", "a.rnx", "b.rnx", period)
    there = "the records run from 2024-03-15 11:59:42 to 2024-03-15 16:59:12"
    assert result.told("emptied", there=f"{there}, with a gap in that period")
