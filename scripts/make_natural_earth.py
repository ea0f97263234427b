#!/usr/bin/env python3
"""Pack Natural Earth shapefiles (public domain) into the geometry that the package bundles.

Shapes are cut into tiles, rounded to 16-bit integers and stored as steps from vertex to vertex.
"""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapefile
import shapely
import typer
from shapely.geometry import shape
from shapely.geometry.polygon import orient

import biscef_plots
from biscef_plots.plots.map_parts.geography import TILE_DEGREES, UNITS_PER_DEGREE

TARGET = Path(biscef_plots.__file__).parent / "plots/map_parts/natural_earth.npz"
LONGEST_EDGE = 1.0  # degrees, so that straight edges bend with the projection


def read(folder: Path, name: str) -> list[shapely.Geometry]:
    """Return the shapes in one shapefile, with each multi-part shape split into its parts."""
    with shapefile.Reader(folder / f"{name}.shp") as reader:
        return list(shapely.get_parts([shape(each) for each in reader.shapes() if each.points]))


def layers(folder: Path, scale: str) -> dict[str, list[shapely.Geometry]]:
    """The four layers. A hole in the land, such as the Caspian Sea, becomes a lake."""
    land, lakes = read(folder, f"ne_{scale}_land"), read(folder, f"ne_{scale}_lakes")
    holes = [ring for polygon in land for ring in polygon.interiors]
    return {
        "land": [shapely.Polygon(polygon.exterior) for polygon in land],
        "lakes": [shapely.Polygon(ring) for ring in [*holes, *(lake.exterior for lake in lakes)]],
        "coast": read(folder, f"ne_{scale}_coastline"),
        "borders": read(folder, f"ne_{scale}_admin_0_boundary_lines_land"),
    }


def pieces(shapes: list[shapely.Geometry]) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each part of a shape within a tile: the tile's number, and the vertices as integers."""
    kind, valid = shapes[0].geom_type, shapely.make_valid(shapes)
    corners = itertools.product(range(-90, 90, TILE_DEGREES), range(-180, 180, TILE_DEGREES))
    for tile, (south, west) in enumerate(corners):
        box = shapely.box(west, south, west + TILE_DEGREES, south + TILE_DEGREES)
        for part in shapely.get_parts(shapely.get_parts(shapely.intersection(valid, box))):
            if part.geom_type == kind and not part.is_empty:
                line = orient(part).exterior if kind == "Polygon" else part
                points = shapely.get_coordinates(line.segmentize(LONGEST_EDGE))
                yield tile, np.round(points * UNITS_PER_DEGREE).astype(np.int16)


def main(folder: Path) -> None:
    """Read the 1:50m and 1:110m land, lakes, coastline and boundary files in FOLDER."""
    arrays = {}
    for scale in ("50m", "110m"):
        for name, shapes in layers(folder, scale).items():
            tiles, parts = zip(*pieces(shapes), strict=True)
            steps = np.diff(np.concatenate(parts).T, prepend=np.int16(0))
            arrays[f"{name}_{scale}_steps"] = np.ascontiguousarray(steps)
            arrays[f"{name}_{scale}_lengths"] = np.array([len(part) for part in parts], np.int32)
            arrays[f"{name}_{scale}_tiles"] = np.array(tiles, np.uint8)
    np.savez_compressed(TARGET, **arrays)
    print(f"Wrote {TARGET} ({TARGET.stat().st_size / 1000:.0f} kB)")


if __name__ == "__main__":
    typer.run(main)
