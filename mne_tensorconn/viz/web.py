"""Writing a view for a browser, where ``web.js`` draws it with plotly.js."""

import base64
import html
import json
from importlib.resources import files
from typing import Any

import numpy as np

from ..anatomy.atlas import read_atlas
from ..support.bundled import bundled_with
from . import views
from .still import still_png
from .views import Bar, CortexView, Graph, Layer, NetworkView, View

#: The most codes of a layer, or strengths of a graph; past it, times are thinned.
_MAX_VALUES = 2_500_000
_SCENE = """<div class="mtc-scene">
<div class="mtc-live"><div class="mtc-controls"></div>
<div class="mtc-plot"></div></div><img class="mtc-still" alt="{alt}" src="{still}">
<script type="application/json">{data}</script></div>"""
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>mne-tensorconn</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"></head><body>{scene}{library}</body></html>"""


def scene_html(view: View, time: int, choice: int) -> str:
    """Write a scene and its still. It comes alive on a page that has `library_html`."""
    data = (
        _cortex(view, time)
        if isinstance(view, CortexView)
        else _network(view, time, choice)
    )
    return _SCENE.format(
        alt="A still picture of the 3D scene",
        still=png_source(still_png(view, time, choice)),
        # No text can then end the script, or open a comment in it.
        data=json.dumps(data, allow_nan=False).replace("<", "\\u003c"),
    )


def library_script() -> str:
    """Join plotly.js and our own script."""
    with bundled_with("plotly", "The drawing library plotly.js"):
        from plotly.offline import get_plotlyjs

        library = get_plotlyjs()
    return f"{library};\n{(files(__package__) / 'web.js').read_text('utf-8')}"


def library_html() -> str:
    """Write what a page needs once, for all its scenes."""
    return f"<script>{library_script()}</script>"


def page_html(scene: str) -> str:
    """Put a scene on a page that needs nothing else."""
    return _PAGE.format(scene=scene, library=library_html())


def frame_html(page: str) -> str:
    """Wrap a page for a notebook, apart from the notebook's own scripts."""
    style = "width: 100%; height: 660px; border: 0; background: white"
    return f'<iframe style="{style}" srcdoc="{html.escape(page)}"></iframe>'


def png_source(content: bytes) -> str:
    """Turn a picture into the source of an image."""
    return "data:image/png;base64," + base64.b64encode(content).decode()


def _pack(values: np.ndarray, kind: str) -> dict[str, str]:
    """Encode an array as the bytes of one of JavaScript's typed arrays."""
    content = np.ascontiguousarray(values, np.dtype(kind.lower()).newbyteorder("<"))
    return {"typed": f"{kind}Array", "bytes": base64.b64encode(content.data).decode()}


def _frames(n_rows: int, n_times: int, first: int) -> tuple[np.ndarray, int]:
    """Thin the times if there are too many values, but keep the one that is shown."""
    step = n_rows * n_times // _MAX_VALUES + 1
    return np.arange(first % step, n_times, step), first // step


def _bar(bar: Bar | None) -> dict[str, Any] | None:
    from matplotlib import colormaps, colors

    if bar is None:
        return None
    shades = [colors.to_hex(x) for x in colormaps[bar.colormap](np.linspace(0, 1, 12))]
    return {
        "title": bar.title,
        "low": float(bar.low),
        "high": float(bar.high),
        "colors": shades,
    }


def _camera(direction: np.ndarray) -> dict[str, list[float]]:
    _, up, eye = views.camera_frame(direction).tolist()
    return {"up": up, "eye": eye}


def _cortex(view: CortexView, time: int) -> dict[str, Any]:
    atlas, mesh = read_atlas(view.mesh, view.subjects_dir), view.mesh
    regions, index = np.unique(
        [""] if atlas is None else atlas.regions, return_inverse=True
    )
    firsts = [time, *(layer.first for layer in view.layers[1:])]
    shown = view.layers[0]
    weights = shown.palette[shown.codes[0, :, time], 3]
    return {
        "kind": "cortex",
        "surfaces": {k: _pack(1e3 * x, "Float32") for k, x in view.surfaces.items()},
        "triangles": _pack(mesh.triangles, "Uint32"),
        "hemis": _pack(mesh.hemis, "Uint8"),
        "greys": _pack(255 * view.greys, "Uint8"),
        "regions": regions.tolist(),
        "regionOf": _pack(index, "Uint16"),
        "titles": view.titles,
        "layers": [_layer(*each) for each in zip(view.layers, firsts, strict=True)],
        "readout": view.readout,
        **_opening(view, weights),
    }


def _opening(view: CortexView, weights: np.ndarray) -> dict[str, Any]:
    """Face what is painted; in its hemisphere alone if the other would hide it."""
    if view.titles or not weights.any():
        panel = view.panels[0 if view.titles else 1]
        return {"sides": panel.sides, "camera": _camera(panel.direction)}
    hemis = view.mesh.hemis
    side = int(np.argmax(np.bincount(hemis[: len(weights)], weights)))
    own = weights * (hemis[: len(weights)] == side)
    offset = own @ view.points[: len(own)] / own.sum() - view.points[
        hemis == side
    ].mean(axis=0)
    direction = offset * (3, 1, 1) + 1e-9
    is_medial = direction[0] * (2 * side - 1) < -0.5 * np.linalg.norm(direction)
    return {"sides": [side] if is_medial else [0, 1], "camera": _camera(direction)}


def _layer(layer: Layer, first: int) -> dict[str, Any]:
    rows = np.flatnonzero(layer.codes.any(axis=(0, 2)))
    frames, first = _frames(len(rows) * len(layer.codes), layer.codes.shape[2], first)
    return {
        "name": layer.name,
        "rows": _pack(rows, "Uint32"),
        "codes": _pack(layer.codes[:, rows][..., frames].swapaxes(1, 2), "Uint8"),
        "palette": layer.palette.round(3).tolist(),
        "times": [
            views.time_label(layer.times[k]) for k in frames if len(layer.times) > 1
        ],
        "first": first,
        "bar": _bar(layer.bar),
        "legend": layer.legend,
    }


def _network(view: NetworkView, time: int, choice: int) -> dict[str, Any]:
    n_rows = sum(
        len(graph.pairs) for graph in view.graphs if graph.strengths.shape[1] > 1
    )
    frames, first = _frames(n_rows, max(len(view.times), 1), time)
    return {
        "kind": "network",
        "names": view.names,
        "points": _pack(1e3 * view.points, "Float32"),
        "brain": [
            [_pack(1e3 * x, "Float32"), _pack(t, "Uint32")] for x, t in view.brain
        ],
        "graphs": [_graph(view, graph, frames) for graph in view.graphs],
        "times": [
            views.time_label(view.times[k]) for k in frames if len(view.times) > 1
        ],
        "first": first,
        "choice": choice,
        "maxEdges": view.max_edges,
        "faintest": views.FAINTEST,
        "idle": _rgb(np.array(views.IDLE_COLOR)),
        "style": [views.EDGE_COLOR, views.BRAIN_COLOR, views.BRAIN_OPACITY],
        "sides": (1e3 * view.sides).tolist() if view.brain else [],
        "isFlat": view.is_flat,
        "camera": _camera(view.direction),
    }


def _rgb(shade: np.ndarray) -> str:
    return "rgb({},{},{})".format(*(255 * shade).astype(int))


def _graph(view: NetworkView, graph: Graph, frames: np.ndarray) -> dict[str, Any]:
    is_steady = graph.strengths.shape[1] == 1
    strengths = graph.strengths if is_steady else graph.strengths[:, frames]
    # The first frame in which each contact has its colour.
    joins = np.zeros(len(view.names), int)
    if graph.starts is not None and len(view.times) > 1:
        joins = np.searchsorted(view.times[frames], graph.starts)
    return {
        "title": graph.title,
        "pairs": _pack(graph.pairs, "Uint32"),
        "paths": _pack(1e3 * view.paths(graph, slice(None)), "Float32"),
        "widths": _pack(1e3 * view.widths(graph), "Float32"),
        "profiles": _pack(view.profiles(graph), "Float32"),
        "joins": joins.tolist(),
        "strengths": _pack(np.rint(255 * strengths.T), "Uint8"),
        "course": graph.course.take(frames, mode="clip").round(4).tolist(),
        "colors": [_rgb(shade) for shade in graph.colors],
        "notes": graph.notes,
        "bar": _bar(graph.bar),
        "legend": graph.legend,
    }
