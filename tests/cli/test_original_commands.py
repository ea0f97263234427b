"""MakeDataPlots, MakeMapPlots and MakeInterpolatedMapPlots: flags, names, messages and status."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, SMALL, T0, write_nc
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import biscef_plots as bp
from biscef_plots.cli.entry import DATA_OPTIONS, MAP_OPTIONS, spelled_out
from biscef_plots.figures.frames.frame_plans import windows_of
from biscef_plots.figures.frames.frame_renderer import FrameRenderer

NAMES = ["PhaseScint", "AmpScint", "CN0", "PSDT1Hz", "PSDSlope", "PSDSlopeParts", "TEC", "ROTI"]


@pytest.fixture
def drawn(monkeypatch):
    """The title, dots and colour range of each frame."""
    frames, original = [], FrameRenderer.render

    def render(self, rows, span):
        original(self, rows, span)
        ax = self.figure.axes[0]
        dots = ax.collections[0]
        view = (ax.viewLim.bounds, ax.bbox.bounds)
        frames.append(
            {
                "title": ax.get_title(),
                "values": dots.get_array().tolist(),
                "clim": dots.get_clim(),
                "view": view,
                "fields": len(ax.images),
            }
        )

    monkeypatch.setattr(FrameRenderer, "render", render)
    return frames


def test_all_station_figures_by_default(run, hour_files):
    result = run("MakeDataPlots", "-E", hour_files[0], "--outputPath", "new/folder", SMALL)
    expected = [*NAMES, "uTEC", *(f"BoxPlot_{name}" for name in NAMES), "PhaseScintHeatMap"]
    expected += [f"SkyPlot_{name}" for name in ("PhaseScint", "AmpScint", "CN0", "ROTI")]
    lines = {f"Saved plot to new/folder/SIM1_{name}_Galileo.png" for name in expected}
    assert (result.status, result.err, set(result.out.splitlines())) == (0, "", lines)
    assert sorted(Path("new/folder").iterdir()) == sorted(result.saved)


def test_a_bare_name_every_constellation_and_the_size(run, tmp_path):
    write_nc(tmp_path / "a.b.nc", SVID=[1, 63, 71, 141, 120, 181, 191], Phi60s2=0.1)
    (tmp_path / "a.b_PhaseScint_GPS.png").write_text("old")
    result = run("MakeDataPlots", "a.b.nc", "--plot_ts_s")
    systems = ["GPS", "GLONASS", "Galileo", "BeiDou", "SBAS", "QZSS", "NavIC"]
    assert result.saved == [Path(f"a.b_PhaseScint_{name}.png") for name in systems]
    with Image.open(result.saved[0]) as image:
        assert (image.size, round(image.info["dpi"][0])) == ((1920, 1440), 300)
        assert image.text["Title"] == "Phase scintillation, TEST, GPS, 2024-03-15 00:00 to 01:00"


def test_any_variable_and_a_name_that_is_no_path(run, tmp_path):
    write_nc(tmp_path / "a.nc", **{"my var..": 1.0}, S4s3=0.1)
    result = run(
        "data", "a.nc", "--variable", "my var..", "--variable", "s4s3", "--plot_sky", SMALL
    )
    assert [name.split("-")[0] for name in result.names] == [
        "a_SkyPlot_my_var__",
        "a_SkyPlot_S4s3_GPS.png",
    ]


def test_inputs_of_one_name_do_not_overwrite_each_other(run, tmp_path):
    for folder in ("one", "two"):
        (tmp_path / folder).mkdir()
        write_nc(tmp_path / folder / "a.nc", Phi60s1=0.1)
    result = run("data", "*/a.nc", "--plot_sky", "--outputPath", "out", SMALL)
    assert (result.status, len(result.saved), "would replace" in result.err) == (1, 1, True)


@pytest.mark.parametrize("originals", [DATA_OPTIONS, MAP_OPTIONS])
def test_every_unique_prefix_of_an_original_option_works(originals):
    for option in originals:
        for prefix in (option[:n] for n in range(3, len(option))):
            is_unique = sum(each.startswith(prefix) for each in originals) == 1
            assert spelled_out([f"{prefix}=1"], originals) == [
                f"{option if is_unique else prefix}=1"
            ]
    assert spelled_out(["--", "--elev"], originals) == ["--", "--elev"]


def test_prefixes_bundles_and_options_after_files(run, tmp_path, drawn):
    write_nc(
        tmp_path / "a.nc",
        SVID=[1, 71, 40, 2],
        Elevation=[10, 10, 10, 9.9],
        Phi60s1=[0.1, 0.2, 0.3, 0.4],
    )
    result = run("MakeMapPlots", "-GE", "a.nc", "--e", 10, "--min=10", "--outputF", "Net", SMALL)
    assert result.names == ["Net_Map_PhaseScint1_20240315_0000.png"]
    assert (drawn[0]["title"], drawn[0]["values"]) == (
        "2024-03-15 00:00 to 00:10, GPS, Galileo",
        [0.1, 0.2],
    )


def test_map_names_and_colour_ranges(run, hour_files, drawn):
    flags = [
        "--sigmaPhi_1",
        "--sigmaPhi_2",
        "--S4_1",
        "--S4_2",
        "--CN0_1",
        "--CN0_2",
        "--ROTI",
        "--TEC",
    ]
    result = run(
        "MakeMapPlots", flags, "--variable", "ps1", "--minutesPerPlot", 0, hour_files, SMALL
    )
    parts = [
        "PhaseScint1",
        "PhaseScint2",
        "AmpScint1",
        "AmpScint2",
        "CN01",
        "CN02",
        "ROTI",
        "TEC",
        "ps1",
    ]
    assert result.names == [f"Plot_Map_{part}_20240315.png" for part in parts]
    assert [drawn[n]["clim"] for n in (0, 1, 2, 3, 6)] == [(0, 0.5)] * 4 + [(0, 5)]


def test_frames_share_a_view_and_a_scale_and_empty_ones_are_drawn(run, tmp_path, drawn):
    time = T0 + 60 * np.array([13.5, 14, 29])
    write_nc(
        tmp_path / "a.nc",
        UNIXTime=time,
        Azimuth=[0, 120, 240],
        Elevation=6.0,
        AvgCN0s1=[30.0, 40, 50],
    )
    result = run("MakeMapPlots", "--CN0_1", "--minutesPerPlot", 7, "a.nc", SMALL)
    assert [name[-8:-4] for name in result.names] == ["0007", "0014", "0021", "0028"]
    assert [frame["values"] for frame in drawn] == [[30], [40], [], [50]]
    assert {(frame["clim"], frame["view"]) for frame in drawn} == {((30, 50), drawn[0]["view"])}


def test_a_window_that_start_cuts_says_so_in_its_title(run, hour_files, drawn):
    result = run(
        "map", hour_files, "-G", "--start", "2024-03-15T21:03", "--end", "2024-03-15T21:07", SMALL
    )
    assert [name[-8:-4] for name in result.names] == ["2100", "2105"]
    assert [frame["title"][22:36] for frame in drawn] == ["21:03 to 21:05", "21:05 to 21:07"]


def test_a_long_gap_gets_a_note_and_no_frames(run, tmp_path):
    write_nc(tmp_path / "a.nc", UNIXTime=T0 + np.array([30, 3 * 86400]), Phi60s1=0.1)
    result = run("MakeMapPlots", "a.nc", SMALL)
    assert [name[-17:-4] for name in result.names] == ["20240315_0000", "20240318_0000"]
    assert "no frames for 2024-03-15 00:05 to 2024-03-18 00:00" in result.err
    assert run("MakeMapPlots", "a.nc", "--minutes", 0, SMALL).names == [
        "Plot_Map_PhaseScint1_20240315to20240318.png"
    ]


@given(st.lists(st.integers(0, 4 * 86400), min_size=1, max_size=30), st.integers(1, 3000))
def test_windows_hold_each_record_once(seconds, minutes):
    times = np.sort(T0 + np.array(seconds)).astype("M8[s]").astype("M8[ms]")
    windows, first = windows_of(times, minutes), times[0].item()
    assert windows.spans[0][0].item() == first.replace(
        minute=first.minute // minutes * minutes, second=0
    )
    assert np.concatenate([times[rows] for rows in windows.rows]).tolist() == times.tolist()
    for (start, end), rows in zip(windows.spans, windows.rows, strict=True):
        assert end - start == np.timedelta64(minutes, "m")
        assert ((start <= times[rows]) & (times[rows] < end)).all()
    assert all(
        end - start <= np.diff(times).max() > np.timedelta64(1, "D")
        for start, end in windows.skipped
    )


def test_too_many_frames_are_refused(run, tmp_path):
    write_nc(tmp_path / "a.nc", UNIXTime=T0 + 86400 * np.arange(200), Phi60s1=0.1)
    result = run("map", "a.nc", "--minutesPerPlot", 1)
    assert (result.status, result.out, "286,561 frames" in result.err) == (2, "", True)


def test_an_empty_title_leaves_the_frames_without_one(run, hour_files, drawn):
    run("map", hour_files, "--minutesPerPlot", 30, "--title", "", SMALL)
    assert [frame["title"] for frame in drawn] == ["", ""]


def test_the_interpolating_original(run, hour_files, drawn):
    for flag in ([], ["--Interp"]):
        result = run(
            "MakeInterpolatedMapPlots", "--S4_1", flag, "--minutesPerPlot", 60, hour_files, SMALL
        )
        assert result.names == ["Plot_Map_AmpScint1_20240315_2100.png"]
    assert [(frame["clim"], frame["fields"]) for frame in drawn] == [((0, 0.3), 0), ((0, 0.3), 1)]


def test_zero_s4_is_drawn_unless_dropped(run, tmp_path, drawn):
    write_nc(tmp_path / "a.nc", S4s1=[0, 0.2], AvgCN0s1=40.0)
    for flag in ([], ["--drop-zero-s4"]):
        run("map", "a.nc", "--S4_1", flag, SMALL)
    assert [frame["values"] for frame in drawn] == [[0, 0.2], [0.2]]


def test_tec_says_why_a_short_file_of_uncalibrated_tec_gives_no_map(run):
    result = run("MakeMapPlots", "--TEC", write_nc("a.nc", TECtow_uncal=5.0))
    assert "a calibration needs 6 hours" in result.err
    assert not result.saved


@pytest.mark.parametrize("command", ["data", "map"])
@pytest.mark.parametrize(
    ("option", "said"),
    [
        ("-C", "(-C) leaves no measurement; there is GPS"),
        ("--satellites=E01", "--satellites leaves no measurement; there are G05"),
        (
            "--start=2025-01-01",
            "--start leaves no measurement; the records run from 2024-03-15 00:00:30",
        ),
        (
            "--elevationCutoff=50",
            "--elevationCutoff leaves no measurement; the highest elevation is 45",
        ),
        (
            "--min-lock-time=500",
            "--min-lock-time leaves no measurement; the longest lock time is 100 s",
        ),
    ],
)
def test_an_empty_selection_names_its_filter(run, tmp_path, command, option, said):
    result = run(command, write_nc(tmp_path / "a.nc", Phi60s1=0.1, lockts1=100), option)
    assert (result.status, result.out, result.err.count("note: ")) == (0, "", 1)
    assert said in result.err


@pytest.mark.parametrize(
    "command", [["data", "--plot_sky"], ["map"], ["figure", "exceedance", "-o", "f.png"]]
)
def test_bad_files_get_a_line_each_and_the_rest_is_plotted(run, tmp_path, command):
    write_nc(tmp_path / "good.nc", Phi60s1=0.1)
    (tmp_path / "empty.nc").touch()
    (tmp_path / "cut.nc").write_bytes((tmp_path / "good.nc").read_bytes()[:900])
    result = run(*command, "missing.nc", "x*.nc", "empty.nc", "cut.nc", "good.nc", SMALL)
    assert (result.status, len(result.saved)) == (1, 1)
    assert sorted(line.split(":")[1] for line in result.err.splitlines()) == [
        " cut.nc",
        " empty.nc",
        " missing.nc",
        " x*.nc",
    ]


@pytest.mark.parametrize("command", [["data"], ["map"], ["figure", "occurrence", "-o", "f.png"]])
def test_no_record_in_any_input_is_a_failure(run, tmp_path, command):
    empty = dict.fromkeys(["UNIXTime", "SVID", "Azimuth", "Elevation"], np.empty(0))
    result = run(*command, write_nc(tmp_path / "a.nc", **empty))
    assert (result.status, "no input holds a record" in result.err) == (1, True)


def test_without_a_position_station_plots_work_and_a_map_says_why_not(run, tmp_path):
    write_nc(tmp_path / "a.nc", {"ReceiverLatitude": 0.0, "ReceiverLongitude": 0.0}, Phi60s1=0.1)
    assert run("data", "a.nc", "--plot_sky", SMALL).status == 0
    result = run("map", "a.nc")
    assert (result.status, "a.nc: TEST cannot be mapped" in result.err) == (1, True)
    assert len(run("map", "a.nc", "--receiver-position", -22.1, -51.4, SMALL).saved) == 1


@pytest.mark.parametrize(
    "options",
    [
        "--nonsense",
        "--sigma",
        "--elevationCutoff high",
        "--elevationCutoff nan",
        "--minutesPerPlot -1",
        "--start tomorrow",
        "--satellites G00",
        "--variable Phi61",
        "--receiver-position 95 0",
        "--shell-height 350000",
        "--extent 0 10 50 40",
        "--limits 1 0",
        "--cmap rainbows",
        "--dpi 5000",
        "--jobs 0",
        "--animate a.avi",
        "--aggregate max --interpolate",
    ],
)
def test_a_wrong_call_gets_one_line_and_status_2(run, hour_files, options):
    result = run("MakeMapPlots", hour_files[0], options.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("name", ["MakeDataPlots", "MakeMapPlots", "MakeInterpolatedMapPlots"])
def test_scripts_give_help_without_heavy_imports(name):
    command = [sys.executable, "-X", "importtime", ROOT / "scripts" / f"{name}.py", "-h"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--elevationCutoff, --elevation-cutoff DEG" in result.stdout
    assert result.stdout.split("Examples:")[1].split()[0] == name
    assert not any(
        module in result.stderr for module in ("numpy", "matplotlib", "cartopy", "netCDF4")
    )


def test_version_and_completion(run):
    assert run("--version").out == f"biscef-plots {bp.__version__}\n"
    words = {
        "_BISCEF_PLOTS_COMPLETE": "complete_bash",
        "COMP_WORDS": "biscef-plots map --regi",
        "COMP_CWORD": "2",
    }
    result = subprocess.run(
        [sys.executable, "-m", "biscef_plots"], env=os.environ | words, capture_output=True
    )
    assert result.stdout.split() == [b"--region"]


def test_a_base_that_starts_with_a_slash_stays_in_the_output_folder(run, tmp_path):
    options = ["--outputPath", "out", "--outputFilenameBase", "/Net", "--animate", "a.gif"]
    frame, _ = run("MakeMapPlots", write_nc("a.nc", Phi60s1=0.1), options, SMALL).saved
    assert frame == Path("out/Net_Map_PhaseScint1_20240315_0000.png")
    assert frame.exists()
