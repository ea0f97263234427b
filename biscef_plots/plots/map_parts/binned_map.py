"""An occurrence or a climatology in the equal-area cells of a map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from biscef_plots.plots.map_parts.basemap import Basemap, map_shape
from biscef_plots.plots.map_parts.options import Layers
from biscef_plots.plots.map_parts.raster import CellImage
from biscef_plots.plots.map_parts.view import choose_view
from biscef_plots.plots.parts.binned_axes import BinLayers
from biscef_plots.statistics.binned import MAP_CELL_KM, Binned
from biscef_plots.statistics.cells import EqualAreaCells


class BinnedMap:
    """The view that fits a result's cells, and the drawing of those cells."""

    def __init__(self, result: Binned, layers: Layers) -> None:
        self._result = result
        self._layers = layers
        bins = result.bins
        latitude = np.concatenate([bins["latitude_from"], bins["latitude_to"]] * 2)
        longitude = np.repeat([bins["longitude_from"], bins["longitude_to"]], 2, axis=0).ravel()
        self._view = choose_view(latitude, longitude, layers.region, layers.extent)
        self.shape = map_shape(self._view)

    def draw(self, ax: Axes, colored: BinLayers, remarks: list[str] | None) -> ScalarMappable:
        """Draw the base map and the cells, and return what the colour bar is to show.

        Args:
            ax: Axes of this map's `shape`.
            colored: Which bins get which colours.
            remarks: Further words for the footer, or None for a map without notes.
        """
        bins, caption = self._result.bins, self._result.caption
        cells = EqualAreaCells(self._result.cell_size or MAP_CELL_KM)
        index = cells.index(
            (bins["latitude_from"] + bins["latitude_to"]) / 2,
            (bins["longitude_from"] + bins["longitude_to"]) / 2,
        )
        basemap = Basemap(ax, self._view, self._layers, caption.receivers, caption.span)
        if remarks is not None:
            basemap.set_remarks([], [f"Equal-area cells of {cells.size:g} km", *remarks])
        images = [CellImage(ax, cells, colored[0][1])]
        images += [images[0].twin(ax, colors) for _, colors in colored[1:]]
        for image, (rows, _) in zip(images, colored, strict=True):
            image.show(index[rows], self._result.values[rows])
        return images[0].artist
