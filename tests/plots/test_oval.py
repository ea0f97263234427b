"""The model of the auroral oval."""

from pathlib import Path

import cartopy.crs as ccrs
import numpy as np
import pytest
from helpers import SMALL, at, by_gid, legend_of, table, texts_of, warned, write_nc

import biscef_plots as bp

aacgmv2 = pytest.importorskip("aacgmv2")
P = "Phi60s1"
# The poleward edge is from ocbpy 0.7.0. The other is worked out separately from Starkov's table.
AT_MIDNIGHT_FOR_KP_3 = [71.9, 63.77]


@pytest.mark.parametrize("site", [(70, 20), (-70, 80)])
def test_on_a_map_it_lies_at_its_magnetic_latitudes_in_both_hemispheres(site):
    obs = table(site, Phi60s1=0.1).select(start=at("00:00"), end=at("00:04"))
    ax = bp.plot_map(obs, P, oval=3)
    lon, lat, _ = (
        ccrs.PlateCarree().transform_points(ax.projection, *by_gid(ax, "oval").get_data()).T
    )
    is_own = lat * site[0] > 0
    latitude, _, hours = aacgmv2.get_aacgm_coord_arr(
        lat[is_own], lon[is_own], 350, at("00:02").item()
    )
    at_midnight = np.abs(latitude[np.abs(hours - 12) > 11.95])
    assert [at_midnight.max(), at_midnight.min()] == pytest.approx(AT_MIDNIGHT_FOR_KP_3, abs=0.15)
    assert "model of the auroral oval" in " ".join(texts_of(ax))


def test_on_the_dial_and_the_keogram():
    obs = table((-70, 80), Phi60s1=np.full(1440, 0.1), Elevation=90.0)
    angle, radius = by_gid(bp.plot_occurrence(obs, P, by="magnetic", oval=3), "oval").get_data()
    assert 90 - radius[angle == 0] == pytest.approx(AT_MIDNIGHT_FOR_KP_3, abs=0.06)
    ax = bp.plot_keogram(obs, P, over="magnetic", oval=3)
    edges = by_gid(ax, "oval").get_ydata().reshape(2, -1)
    midnight = np.argmax(np.abs(obs["MLT"] - 12)) // 5
    assert -edges[:, midnight] == pytest.approx(AT_MIDNIGHT_FOR_KP_3, abs=0.1)


def test_auto_follows_al_and_else_kp_from_frame_to_frame(run, figures):
    Path("al.csv").write_text("time,AL,Kp\n2024-03-15 00:00,-300,0\n2024-03-15 00:05,,3\n")
    write_nc("a.nc", Phi60s1=np.full(15, 0.1))
    call = ["a.nc", "--oval", "auto", "--context", "al.csv", *SMALL]
    result = run("figure", "map", call, "--panels", "time", "--minutes-per-plot", 5, "-o", "a.png")
    lines = [by_gid(ax, "oval").get_xydata() for ax in figures[0].axes[:3]]
    assert [len(each) > 0 for each in lines] == [True, True, False]
    assert result.told("no_oval")
    assert len(run("map", call).saved) == 3


@pytest.mark.parametrize(
    "call",
    ["map --oval 10", "map --oval auto", "keogram --oval 3", "occurrence --oval 0", "sky --oval 3"],
)
def test_where_it_makes_no_sense_it_is_refused(run, call):
    assert run("figure", call.split(), write_nc("a.nc", Phi60s1=0.1), "-o", "a.png").status == 2


@pytest.mark.parametrize("al", [-5, -300, -750, -1200, -3000])
def test_its_edges_never_cross(tmp_path, al):
    (tmp_path / "al.csv").write_text(f"time,AL\n2024-03-15 00:00,{al}\n2024-03-15 01:00,{al}\n")
    series = bp.read_series(tmp_path / "al.csv")
    ax = bp.plot_occurrence(table((70, 20), Phi60s1=0.1), P, by="magnetic", oval=series)
    poleward, equatorward = by_gid(ax, "oval").get_ydata().reshape(2, -1)[:, :-1]
    assert (poleward < equatorward).all()
    assert ("the model stops at −652 nT" in " ".join(ax.get_xlabel().split())) == (al < -652)


def test_the_dial_takes_the_activity_of_the_records_that_it_counts(tmp_path):
    rows = [f"2024-03-15 {hour:02d}:00,{-400 if hour == 3 else -50}" for hour in range(24)]
    (tmp_path / "al.csv").write_text("\n".join(["time,AL", *rows, ""]))
    series = bp.read_series(tmp_path / "al.csv")
    obs = table((70, 20), Phi60s1=np.full(1440, 0.1))
    obs = obs.assign(AL=series.at("AL", obs.time)).select(where="AL < -100")
    ax = bp.plot_occurrence(obs, P, by="magnetic", oval=series)
    assert "AL −400 nT" in " ".join(ax.get_xlabel().split())


def test_at_the_equator_no_oval_is_promised():
    obs = table((-22, -51), Phi60s1=0.1)
    words = " ".join(texts_of(bp.plot_map(obs, P, oval=3)))
    assert "the oval is outside the view" in words
    assert "green" not in words
    with pytest.raises(bp.DataError, match="use dip latitude"):
        bp.plot_keogram(obs, P, over="magnetic", oval=3)


def test_the_hemisphere_that_is_not_shown_sets_no_colour():
    north = table((70, 20), "NORT", Phi60s1=np.full(9, 0.1))
    south = table((-70, 80), "SOUT", Phi60s1=np.full(3, 0.9))
    with warned("other_hemisphere", hidden=3):
        ax = bp.plot_occurrence([north, south], P, by="magnetic", min_count=1)
    assert ax.collections[0].norm.vmax == 1


@pytest.mark.parametrize(
    ("al", "words"),
    [((-300, -300), "AL"), (("", ""), "Kp"), ((-300, ""), "AL, and Kp where AL is missing")],
)
def test_the_caption_names_the_index_that_was_used(tmp_path, al, words):
    rows = [f"2024-03-15 {hour}:00,{value},3" for hour, value in zip(("00", "12"), al, strict=True)]
    (tmp_path / "al.csv").write_text("\n".join(["time,AL,Kp", *rows, ""]))
    obs = table((70, 20), Phi60s1=np.full(1440, 0.1))
    ax = bp.plot_keogram(obs, P, over="magnetic", oval=bp.read_series(tmp_path / "al.csv"))
    assert legend_of(ax)[0].replace("\n", " ").endswith(f"following {words}")
