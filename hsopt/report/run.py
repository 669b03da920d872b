"""The figure of the main job."""

from matplotlib.figure import Figure

from hsopt.pipelines.run import RunResult
from hsopt.report import style, unmix


@style.styled
def figure(result: RunResult) -> Figure:
    """One of the noisiest bands before and after, above the materials and their maps."""
    drawing = unmix.figure(result.unmixed)
    return drawing
