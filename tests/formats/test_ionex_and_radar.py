from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from format_writers import AS_SAVED, daylight_tec, ionex_text, line, write_bfiq
from helpers import SMALL, at, colorbar_of, legend_of, texts_of, warned
from matplotlib.dates import date2num
from numpy.testing import assert_allclose

import biscef_plots as bp

NAN = np.nan


@pytest.fixture
def read(tmp_path):
    def read(*texts):
        for n, text in enumerate(texts):
            (tmp_path / f"tec{n}").write_bytes(text if isinstance(text, bytes) else text.encode())
        return bp.read_ionex([tmp_path / f"tec{n}" for n in range(len(texts))])

    return read


def plane(hour, north, east):
    return 10_000 + 10 * hour + 2 * north + east  # five digits, so that fields run together


def test_values_are_bilinear_in_space_and_linear_in_time(read):
    maps = read(ionex_text(plane, rms=lambda *_: 25))
    assert maps.at("2024-03-15T03:00", 10, [5, 365]) == pytest.approx(plane(3, 10, 5) / 10)
    assert maps.at("2024-03-15T03:00", 10, 5, rms=True) == pytest.approx(2.5)
    assert maps.time[-1] == np.datetime64("2024-03-16T00:00")


def test_rotated_maps_follow_a_pattern_that_is_fixed_to_the_sun(read):
    maps = read(ionex_text(daylight_tec, lon=(0, 355, 5)))
    east = np.array([-170, -2.5, 90])
    assert_allclose(
        maps.at("2024-03-15T06:00", 0, east, rotate=True), daylight_tec(6, 0, east) / 10, atol=0.1
    )


def test_missing_negative_and_regional_values(read):
    values = {0: 9999, 10: -15, 20: NAN, 30: 40}
    maps = read(ionex_text(lambda _, __, east: values[east], lat=(70, 60, -10), lon=(0, 30, 10)))
    assert_allclose(
        maps.at("2024-03-15", 60, [0, 5, 10, 20, 30, 31]), [NAN, NAN, -1.5, NAN, 4, NAN]
    )
    assert np.isnan(maps.at("2024-03-15", 59, 10))
    assert bp.plot_tec_map(maps, "2024-03-15").viewLim.width < 3e6


def test_the_exponent_may_change_inside_a_map(read):
    row = "     0.0-180.0"
    maps = read(ionex_text(lambda *_: 100).replace(row, line("    -2", "EXPONENT") + row, 1))
    assert maps.at("2024-03-15", [30, 0], 0).tolist() == [10, 1]


def test_height_layers_are_summed(read):
    with warned("summed_layers", count=3):
        assert (
            read(ionex_text(lambda *_: 100, heights=(200, 400, 100))).at("2024-03-15", 0, 0) == 30
        )


def test_of_two_midnights_the_later_files_counts_and_a_gap_is_refused(read):
    maps = read(*(ionex_text(lambda *_, d=day: 10 * d, day=day) for day in (16, 15, 19)))
    assert [maps.at(time, 0, 0) for time in ("2024-03-15T18:00", "2024-03-16")] == [15.5, 16]
    for time in ("2024-03-18", "2024-03-14T23:59"):
        with pytest.raises(bp.DataError, match="do not cover"):
            maps.at(time, 0, 0)


@pytest.mark.parametrize("variant", AS_SAVED)
def test_ionex_as_people_save_it(read, variant):
    text = ionex_text(plane)
    assert_allclose(read(AS_SAVED[variant](text)).tec, read(text).tec)


def test_damage_has_a_line_number_and_a_cut_costs_only_its_map(read):
    lines = ionex_text(plane).split("\n")
    with pytest.warns(bp.DataWarning) as caught:
        assert len(read("\n".join(lines[:-4])[:-3]).time) == 2
    assert "cut off" in str(caught[0].message)
    lines[10] = lines[10].replace("9", "?", 1)
    with pytest.raises(bp.DataError, match="tec0, line 11: "):
        read("\n".join(lines))


def test_tec_under_the_dots_has_its_own_colour_bar(read, event):
    ax = bp.plot_map(
        event, "Phi60s1", tec_background=read(ionex_text(lambda h, *_: 10 * h, lat=(90, 0, -30)))
    )
    (image,) = ax.images
    assert_allclose(image.get_array().compressed(), 21 + 5 / 60)
    assert [a.colorbar.ax.get_ylabel() for a in (image, ax.collections[0])] == [
        "Vertical TEC (TECU)",
        "Clock-free σᵩ, L1CA/E1 (rad)",
    ]


def test_tec_panels_without_a_title_still_give_their_times(run, figures):
    Path("tec").write_text(ionex_text(daylight_tec))
    times = ["--time", "2024-03-15T04:00", "--time", "2024-03-15T06:00"]
    run("figure", "tec", "tec", times, "--title", "", "-o", "a.png", SMALL)
    assert [ax.get_title() for ax in figures[0].axes] == ["2024-03-15 04:00", "2024-03-15 06:00"]


def test_tec_commands(run, tmp_path, hour_files):
    (tmp_path / "today").write_text(ionex_text(daylight_tec))
    (tmp_path / "other").write_text(ionex_text(daylight_tec, day=2))
    assert run(
        "figure", "tec", "today", "--time", "2024-03-15T05:00", "-o", "a.png", SMALL
    ).names == ["a.png"]
    assert "needs --time" in run("figure", "tec", "today", "-o", "a.png").err
    assert (
        len(
            run("map", hour_files, "--tec-background", "today", "--minutesPerPlot", 30, SMALL).saved
        )
        == 2
    )
    refused = run("map", hour_files, "--tec-background", "other")
    assert (refused.status, refused.out) == (1, "")
    assert "other: the TEC maps do not cover 2024-03-15 21:02:30" in refused.err


@pytest.fixture
def radar_file(tmp_path):
    amplitudes = np.full((3, 2, 2, 16), 10.0)
    amplitudes[:, 0, 0, 4], amplitudes[:, 1] = 100, 1000
    amplitudes[..., [0, 9]] = 1e6
    return write_bfiq(tmp_path / "radar", amplitudes, beams=[3, 4, 3])


def test_radar_power_by_gate_beam_and_array(radar_file):
    radar = bp.read_bfiq(radar_file)
    assert (radar.arrays, radar.range[:2].tolist(), radar.time[1]) == (
        ("main", "intf"),
        [180, 225],
        at("21:00:03"),
    )
    assert radar.power[0, :, 0] == pytest.approx([10 * np.log10((100**2 + 10**2) / 2), 60])
    ax = bp.plot_range_time(radar, beam=3)
    echoes, pulses = (mesh.get_array() for mesh in ax.collections)
    assert echoes.count(axis=0).tolist() == [9, 0, 9]
    assert (np.flatnonzero(pulses.count(axis=1)).tolist(), legend_of(ax)) == ([5], ["Transmitting"])
    assert colorbar_of(ax).vmax < 40  # the transmitted pulse does not set the scale


def test_radar_shares_a_time_axis(radar_file, event):
    _, (top, bottom) = plt.subplots(2, sharex=True)
    bp.plot_timeseries(event, "Phi60s1", ax=top)
    bp.plot_range_time(bp.read_bfiq(radar_file), ax=bottom)
    assert bottom.get_xlim() == tuple(date2num([at("21:00"), at("21:10")]))
    assert bottom.collections[0].get_coordinates()[0, 0, 0] == pytest.approx(
        date2num(at("21:00")), abs=1e-9
    )
    assert top.get_position().x1 == bottom.get_position().x1


def test_a_file_given_to_the_wrong_command_is_named_for_what_it_is(
    run, tmp_path, radar_file, hour_files
):
    (tmp_path / "tec").write_text(ionex_text(plane))
    for arguments, what in (
        (["data", "tec"], "an IONEX file"),
        (["map", radar_file], "a Borealis bfiq radar file"),
        (["figure", "radar", hour_files[0], "-o", "a.png"], "a BiScEF file, not bfiq"),
        (["figure", "tec", hour_files[0], "-o", "a.png"], "a netCDF or HDF5 file, not IONEX"),
    ):
        result = run(*arguments)
        assert (result.status, result.err.count("\n"), what in result.err) == (1, 1, True)
    assert run(
        "figure", "radar", radar_file, "--beam", 3, "--beam", 4, "-o", "a.png", SMALL
    ).names == ["a.png"]
    assert run("figure", "radar", radar_file, "--beam", 9, "-o", "a.png").status == 2


@pytest.mark.parametrize("start", [1_710_536_400, 1_710_536_460], ids=["at once", "in turn"])
def test_files_of_different_frequencies_keep_every_sounding(run, figures, start):
    write_bfiq("low", np.full((2, 2, 2, 16), 10.0), [3, 3])
    write_bfiq("high", np.full((2, 2, 2, 16), 100.0), [3, 3], start, frequencies=[13000])
    radar = bp.read_bfiq(["low", "high"])
    found = sorted(zip(radar.frequencies, radar.power[:, 0, 0].round(), strict=True))
    assert found == [(10500, 20), (10500, 20), (13000, 40), (13000, 40)]
    assert np.isnan(radar.frequency)
    with pytest.raises(ValueError, match="choose a frequency from 10500, 13000 kHz"):
        bp.plot_range_time(radar)
    run("figure", "radar", "low", "high", "-o", "a.png", SMALL)
    assert [ax.get_title().split(",")[3].strip() for ax in figures[0].axes] == [
        "10.5 MHz",
        "13 MHz",
    ]
    assert figures[0].get_supxlabel().startswith("10.5 and 13 MHz  ·  4 soundings")


def test_one_file_may_alternate_between_frequencies(tmp_path):
    path = write_bfiq(tmp_path / "a", np.ones((3, 2, 2, 16)), [0, 0, 0], frequencies=[10500, 13000])
    assert bp.read_bfiq(path).frequencies.tolist() == [10500, 13000, 10500]


def single_map(hour, interval):
    text = ionex_text(lambda *_: 100 + 30 * hour, hours=[hour])
    return text.replace("\n", "\n" + line(f"{interval:6d}", "INTERVAL"), 1)


@pytest.mark.parametrize("interval", [3600, 0])
def test_files_of_one_map_join_without_a_gap_unless_one_is_missing(read, interval):
    maps = read(*(single_map(hour, interval) for hour in (0, 1, 3)))
    assert maps.at("2024-03-15T00:20", 0, 0) == pytest.approx(11)
    with pytest.raises(bp.DataError, match="a gap there"):
        maps.at("2024-03-15T02:00", 0, 0)


def test_a_single_map_needs_no_time_and_its_rms_is_titled_so(run, figures):
    Path("tec").write_text(ionex_text(plane, hours=[6], rms=plane))
    assert run("figure", "tec", "tec", "--rms", "-o", "a.png", SMALL).status == 0
    assert figures[0].axes[0].get_title() == "RMS error of vertical TEC, 2024-03-15 06:00 UTC"


def test_header_fields_may_touch(read):
    with warned("summed_layers", count=2):
        maps = read(ionex_text(lambda *_: 100, heights=(500, 1000, 500)))
    assert maps.at("2024-03-15", 0, 0) == 20


def test_a_map_without_any_value_says_so(read):
    with pytest.warns(bp.DataWarning, match="tec0: every value in its TEC maps is missing"):
        maps = read(ionex_text(lambda *_: 9999))
    assert "Every value in this view is missing" in texts_of(bp.plot_tec_map(maps, "2024-03-15"))
