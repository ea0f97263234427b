"""The model of the auroral oval."""

from pathlib import Path

import cartopy.crs as ccrs
import numpy as np
import pytest
from helpers import SMALL, at, by_gid, table, texts_of, write_nc

import biscef_plots as bp

aacgmv2 = pytest.importorskip("aacgmv2")
pytest.importorskip("ocbpy")
P, AT_MIDNIGHT_FOR_KP_3 = "Phi60s1", [71.9, 64.2]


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
    assert "the oval is left out there" in result.err
    assert len(run("map", call).saved) == 3


@pytest.mark.parametrize(
    "call",
    ["map --oval 10", "map --oval auto", "keogram --oval 3", "occurrence --oval 0", "sky --oval 3"],
)
def test_where_it_makes_no_sense_it_is_refused(run, call):
    assert run("figure", call.split(), write_nc("a.nc", Phi60s1=0.1), "-o", "a.png").status == 2
