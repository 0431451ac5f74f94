"""From a plot's name and source to the bytes of an image."""

import io
import warnings
from collections.abc import Callable

import matplotlib.style
from matplotlib.figure import Figure

from bdca_service.plots import clustering, comparison, convergence, profile, sweep, toy
from bdca_service.plots.sources import ImageFormat, PlotName, Source
from bdca_service.plots.style import STYLE

# A character that the font lacks is drawn as a box. The warning would put a user's text in the log.
warnings.filterwarnings("ignore", "Glyph .* missing from font")

_DRAWINGS: dict[tuple[str, PlotName], Callable[[Source], Figure]] = {
    ("clustering", "clusters"): clustering.draw_clusters,
    ("clustering", "profile"): profile.draw,
    ("clustering", "path"): clustering.draw_path,
    ("clustering", "convergence"): convergence.draw,
    ("toy", "convergence"): convergence.draw,
    ("toy", "path"): toy.draw_path,
    ("toy", "basins"): toy.draw_basins,
    ("comparison", "comparison"): comparison.draw,
    ("sweep", "sweep"): sweep.draw,
}


def render(name: PlotName, source: Source, image_format: ImageFormat) -> bytes:
    """Only one thread may call this at a time, because matplotlib's style is global."""
    image = io.BytesIO()
    with matplotlib.style.context(STYLE, after_reset=True):
        _DRAWINGS[source.job.kind, name](source).savefig(image, format=image_format)
    return image.getvalue()
