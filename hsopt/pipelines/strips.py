"""Apply a function of single pixels to a tile, a few rows at a time."""

from collections.abc import Callable, Sequence

import numpy as np

from hsopt.io.source import ArraySource, Source
from hsopt.pipelines.tiles import Tile
from hsopt.threads import spans, thread_map

# A strip stays in the processor's cache between its conversion and its use.
_STRIP_VALUES = 1_000_000
_STRIP_PIXELS = 8192


def map_strips(
    function: Callable[[np.ndarray], Sequence[np.ndarray]],
    depths: Sequence[int],
    source: Source,
    tile: Tile,
) -> list[np.ndarray]:
    """The float32 maps that `function` makes of `(n, bands)` pixels, with `depths` bands each."""
    if isinstance(source, ArraySource):
        block = source.array[tile.rows, tile.columns]
    else:
        block = source.read(tile.rows, tile.columns)
    height, width, bands = block.shape
    maps = [np.empty((height, width, depth), np.float32) for depth in depths]

    def apply(rows: slice) -> None:
        made = function(ArraySource(block[rows]).read().reshape(-1, bands))
        for whole, part in zip(maps, made, strict=True):
            whole[rows] = part.reshape(whole[rows].shape)

    pixels = min(_STRIP_VALUES // bands, _STRIP_PIXELS)
    thread_map(apply, spans(height, max(1, pixels // width)))
    return maps
