import itertools
import socket
from types import SimpleNamespace

import cartopy.crs as ccrs
import numpy as np
import pytest
from helpers import NETWORKS, T0, by_gid, colorbar_of, network_at, table, texts_of, warned, write_nc
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import biscef_plots as bp
from biscef_plots.data.joining import concatenate
from biscef_plots.plots.map_parts.basemap import map_axes_adder
from biscef_plots.plots.map_parts.geography import LAND, SEA
from biscef_plots.plots.map_parts.graticule import add_graticule
from biscef_plots.plots.map_parts.view import choose_view

PLAIN = ccrs.PlateCarree()


def color_at(ax, lat, lon):
    """The median colour around a place, which a thin line does not change."""
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3] / 255
    x, y = ax.transData.transform(ax.projection.transform_point(lon, lat, PLAIN)).astype(int)
    return np.median(pixels[y - 2 : y + 3, x - 2 : x + 3], axis=(0, 1))


def remarks(ax):
    return next(text for text in texts_of(ax) if "record" in text)


@pytest.fixture(autouse=True)
def _offline(monkeypatch):
    for owner, name in ((socket, "getaddrinfo"), (socket.socket, "connect")):
        monkeypatch.setattr(owner, name, lambda *_, **__: pytest.fail("a map used the network"))


@pytest.mark.parametrize("name", NETWORKS)
def test_the_view_holds_any_network_on_the_right_geography(name):
    sites, land, sea = NETWORKS[name]
    obs = network_at(sites)
    ax = bp.plot_map(obs, "Phi60s1", names=False)
    points = by_gid(ax, "measurements").get_offsets()
    assert_allclose(
        points,
        ax.projection.transform_points(PLAIN, obs["Longitude"], obs["Latitude"])[:, :2],
        atol=1,
    )
    assert all(ax.viewLim.contains(*point) for point in points)
    assert isinstance(ax.projection, ccrs.EqualEarth) == (name in ("pacific", "world"))
    assert np.ptp(points, axis=0).max() > 0.5 * min(ax.viewLim.size)
    assert_allclose(color_at(ax, *land), to_rgb(LAND), atol=0.01)
    assert_allclose(color_at(ax, *sea), to_rgb(SEA), atol=0.01)
    assert {text[-1:] for text in texts_of(ax)} >= {"S" if name == "antarctic" else "N"}
    assert {text[-1:] for text in texts_of(ax)} & {"E", "W"}


@pytest.mark.parametrize(
    "projection",
    [
        ccrs.Robinson(17),
        ccrs.Orthographic(0, 20),
        ccrs.Mercator(),
        ccrs.LambertAzimuthalEqualArea(10, 40),
    ],
    ids=lambda projection: type(projection).__name__,
)
def test_any_geoaxes(projection):
    import matplotlib.pyplot as plt

    ax = plt.figure().add_subplot(projection=projection)
    ax.set_global()
    limits = ax.get_xlim()
    bp.plot_map(table(Phi60s1=0.1), "Phi60s1", ax=ax)
    assert_allclose(color_at(ax, 26, -2), to_rgb(LAND), atol=0.03)
    assert_allclose(color_at(ax, -15, -15), to_rgb(SEA), atol=0.01)
    assert ax.get_xlim() == limits
    assert ax.figure.bbox.contains(*ax.title.get_window_extent().max)


def test_plain_axes_are_refused():
    with pytest.raises(TypeError, match="GeoAxes"):
        bp.plot_map(table(Phi60s1=0.1), "Phi60s1", ax=Figure().add_subplot())


def test_strong_values_last_an_arrow_and_the_counts():
    obs = table(Latitude=[70, 71, 72, -20], Longitude=0.0, Phi60s1=[0.9, 0.1, 0.3, 0.2])
    ax = bp.plot_map(obs, "Phi60s1", region="nordic")
    dots = by_gid(ax, "measurements")
    assert (dots.get_array().tolist(), dots.get_clim()) == ([0.1, 0.2, 0.3, 0.9], (0, 0.5))
    assert remarks(ax) == "4 records  ·  1 above 0.5 rad  ·  1 outside the view"
    assert colorbar_of(ax).extend == "max"
    assert tuple(ax.viewLim.size) == (5e6, 5e6)
    assert ax.projection.transform_point(-10, 70, PLAIN) == pytest.approx((0, 0), abs=1)


@pytest.mark.parametrize(
    "extent", [(170, -170, -25, -10), (170, 190, -25, -10), (100, -60, -40, 40)]
)
def test_an_extent_may_cross_180_degrees(extent):
    obs = table(Latitude=[-17, -17, -17], Longitude=[172, -172, 0], Phi60s1=0.1)
    assert remarks(bp.plot_map(obs, "Phi60s1", extent=extent)) == "3 records  ·  1 outside the view"


def test_an_extent_that_misses_the_data_gets_a_warning():
    with warned("empty_extent"):
        bp.plot_map(table(Phi60s1=0.1), "Phi60s1", extent=(55, 65, 5, 15))


def test_a_receiver_without_a_position_says_why_it_cannot_be_mapped():
    lost = table(None, "LOST", Phi60s1=0.1)
    with pytest.raises(bp.DataError, match=r"LOST cannot be mapped.*0 N 0 E.*--receiver-position"):
        bp.plot_map(lost, "Phi60s1")
    with pytest.warns(bp.DataWarning, match="LOST cannot be mapped"):
        assert (
            remarks(bp.plot_map(concatenate([lost, table(Phi60s1=0.1)]), "Phi60s1")) == "1 record"
        )


def test_crowded_receiver_names_do_not_collide():
    ax = bp.plot_map(network_at([(60 + n % 2 / 2, 10 + n / 3) for n in range(8)]), "Phi60s1")
    ax.figure.canvas.draw()
    boxes = [
        t.get_window_extent()
        for t in ax.texts
        if t.get_gid() == "receiver name" and t.get_visible()
    ]
    assert len(boxes) == 8
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


@pytest.mark.parametrize(
    ("place", "view"), [((89.5, 100), {"region": "arctic"}), ((1, 179.9), {"region": "world"})]
)
def test_a_cell_at_the_pole_or_the_date_line_does_not_smear(place, view):
    obs = table(Latitude=[place[0]], Longitude=[place[1]], Phi60s1=[0.4])
    ax = bp.plot_map(obs, "Phi60s1", aggregate="max", cell_size=500, **view)
    (image,) = ax.images
    ax.figure.canvas.draw()
    pixels, *_ = image.make_image(ax.figure.canvas.get_renderer())
    pixel_km = ax.viewLim.width / 1000 / ax.bbox.width
    assert np.count_nonzero(pixels[..., 3]) * pixel_km**2 == pytest.approx(500**2, rel=0.12)
    assert image.get_array().compressed() == pytest.approx(0.4)


def test_the_field_lies_under_the_dots_and_only_near_them():
    obs = table(Latitude=[70.0], Longitude=[0.0], Phi60s1=[0.25])
    ax = bp.plot_map(obs, "Phi60s1", interpolate=True, max_distance=400, region="nordic")
    assert_allclose(color_at(ax, 72, 3), ax.images[0].to_rgba(0.25)[:3], atol=0.01)
    assert_allclose(color_at(ax, 66, 3), to_rgb(SEA), atol=0.01)
    assert "blank beyond 400 km" in remarks(ax)


def test_night_is_that_of_the_middle_of_the_span():
    obs = table(UNIXTime=T0 + np.array([11, 12.99]) * 3600, Phi60s1=0.1)
    ax = bp.plot_map(obs, "Phi60s1", night=True, region="world")
    assert_allclose(color_at(ax, -15, 80), to_rgb(SEA), atol=0.01)
    assert color_at(ax, -15, 100).max() < 0.95


def test_magnetic_parallels():
    aacgmv2 = pytest.importorskip("aacgmv2")
    ax = bp.plot_map(table(Phi60s1=0.1), "Phi60s1", magnetic=True, region="nordic")
    points = np.array([p for p in by_gid(ax, "magnetic").get_xydata() if ax.viewLim.contains(*p)])
    lon, lat, _ = PLAIN.transform_points(ax.projection, *points.T).T
    found = aacgmv2.convert_latlon_arr(lat, lon, 350, np.datetime64(T0, "s").item(), "G2A")[0]
    assert_allclose(found, np.round(found, -1), atol=0.1)
    assert {60, 70, 80} <= set(np.round(found, -1))


def test_relief_has_blue_sea_and_white_ice():
    ax = bp.plot_map(table(Phi60s1=0.1), "Phi60s1", background="relief", region="nordic")
    red, _, blue = color_at(ax, 55, -25)
    assert blue > red + 0.1
    assert color_at(ax, 74, -40).min() > 0.88


def seeded_views():
    random = np.random.RandomState(11)
    yield from (
        {"extent": e} for e in [(150, -150, -40, 20), (140, -160, -40, 20), (0, 360, -60, 60)]
    )
    yield from ({"region": name} for name in ("nordic", "arctic", "antarctic", "world"))
    for _ in range(150):
        west, south = 10 * random.randint(-18, 18), 5 * random.randint(-18, 16)
        width = random.choice([3, 20, 60, 100, 120, 200, 330])
        north = min(south + random.choice([2, 10, 40, 60, 120]), 90)
        yield {"extent": (west, (west + width + 180) % 360 - 180, south, north)}


def test_every_grid_label_stands_on_its_own_line():
    checked = 0
    for options in seeded_views():
        view = choose_view(
            np.empty(0), np.empty(0), options.get("region", "auto"), options.get("extent")
        )
        ax = map_axes_adder(view)(Figure(), 111)
        add_graticule(ax, view)
        for label in ax.texts:
            number, letter = label.get_text().split("°")
            said = -float(number) if letter in ("S", "W") else float(number)
            is_meridian = label.get_va() == "top"
            x, y = label.xy
            if view.kind == "world":  # a hair inside the outline, where there is an answer
                x, y = x * 0.9999, y * 0.9999
            lon, lat = PLAIN.transform_point(x, y, ax.projection)
            error = (lon - said + 180) % 360 - 180 if is_meridian else lat - said
            assert abs(error) < 0.1, (options, label.get_text(), lon, lat)
            assert letter in (("E", "W", "") if is_meridian else ("N", "S", ""))
            checked += 1
    assert checked > 1000


def test_the_lowest_magnetic_parallel_is_right_off_west_africa():
    aacgmv2 = pytest.importorskip("aacgmv2")
    ax = bp.plot_map(
        table((50, -5), Phi60s1=0.1), "Phi60s1", magnetic=True, extent=(-50, 20, 10, 70)
    )
    points = np.array([p for p in by_gid(ax, "magnetic").get_xydata() if ax.viewLim.contains(*p)])
    lon, lat, _ = PLAIN.transform_points(ax.projection, *points.T).T
    found = aacgmv2.convert_latlon_arr(lat, lon, 350, np.datetime64(T0, "s").item(), "G2A|TRACE")[0]
    assert_allclose(found, np.round(found, -1), atol=0.15)
    assert 20 in np.round(found, -1)


@pytest.mark.parametrize("command", ["map --magnetic", "figure occurrence --by magnetic -o a.png"])
def test_above_2000_km_magnetic_coordinates_give_one_error(run, command):
    pytest.importorskip("aacgmv2")
    result = run(*command.split(), write_nc("a.nc", Phi60s1=0.1), "--shell-height", 2500)
    assert (result.status, result.out) == (1, "")
    assert (
        result.err
        == "error: magnetic coordinates reach up to 2000 km, and the shell is at 2500 km\n"
    )


def test_the_toolbar_shows_the_value_of_the_cell_under_the_pointer():
    obs = table(Latitude=[60, 70], Longitude=[10, 10], Phi60s1=[0.25, 0.5])
    ax = bp.plot_map(obs, "Phi60s1", aggregate="max", cell_size=200)
    found = []
    for latitude in (60, 65, 70):
        x, y = ax.projection.transform_point(10, latitude, PLAIN)
        found.append(ax.images[0].get_cursor_data(SimpleNamespace(xdata=x, ydata=y)))
    assert [each if each is not np.ma.masked else None for each in found] == [0.25, None, 0.5]
