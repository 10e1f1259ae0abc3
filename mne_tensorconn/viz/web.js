// Brings to life the scenes that web.py describes. Users' text only ever goes through
// textContent, or through `asText` on its way to plotly.js, which reads tags.
(() => {
  "use strict";

  const STYLE = `
    .mtc-scene { display: flex; flex-wrap: wrap; gap: 1em; align-items: center;
      justify-content: center; background: white; color: black; font: 14px sans-serif; }
    .mtc-live { display: none; flex: 3 1 420px; min-width: 0; }
    .mtc-still { flex: 2 1 260px; min-width: 0; max-width: 100%; }
    .mtc-on .mtc-live { display: block; }
    .mtc-on .mtc-still { max-width: 560px; }
    .mtc-plot { height: 500px; }
    .mtc-controls, .mtc-key { display: flex; flex-wrap: wrap; gap: 0.3em 1.2em; }
    .mtc-controls label { display: flex; gap: 0.4em; align-items: center; margin: 0; }
    .mtc-controls span { font-variant-numeric: tabular-nums; }
    @media print { .mtc-on .mtc-live { display: none; } }`;
  const N_SIDES = 6; // of an edge's tube
  const HEMISPHERES = { Both: [0, 1], Left: [0], Right: [1] };

  const asText = (text) => text.replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);
  const column = (values, k) => values.filter((_, index) => index % 3 === k);
  const xyz = (values) => ({ x: column(values, 0), y: column(values, 1), z: column(values, 2) });
  const ijk = (values) => ({ i: column(values, 0), j: column(values, 1), k: column(values, 2) });
  const vector = ([x, y, z], scale = 1) => ({ x: scale * x, y: scale * y, z: scale * z });
  const brief = (value) => String(Number(value.toPrecision(3)));

  function unpack(key, value) {
    if (typeof value?.typed !== "string" || typeof value.bytes !== "string") return value;
    const bytes = Uint8Array.from(atob(value.bytes), (c) => c.charCodeAt(0));
    return new window[value.typed](bytes.buffer);
  }

  function element(tag, parent, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  class Stage {
    constructor(root, camera) {
      this.plot = root.querySelector(".mtc-plot");
      this.controls = root.querySelector(".mtc-controls");
      this.key = element("div", this.plot.parentNode, { className: "mtc-key" });
      this.camera = { eye: vector(camera.eye, 1.75), up: vector(camera.up) };
      this.update = () => {};
    }

    // Dragging a slider fires faster than a mesh can be rebuilt.
    request() {
      cancelAnimationFrame(this.pending);
      this.pending = requestAnimationFrame(() => this.update());
    }

    menu(name, options, first = 0) {
      const label = element("label", this.controls, { textContent: name });
      const menu = element("select", label, { name, oninput: () => this.request() });
      options.forEach((text, value) => element("option", menu, { textContent: text, value }));
      menu.value = first;
      if (options.length < 2) label.style.display = "none";
      return menu;
    }

    slider(name, labels, first) {
      const label = element("label", this.controls);
      const max = Math.max(labels.length - 1, 0);
      const slider = element("input", label, { type: "range", name, max, value: first });
      const text = element("span", label, { textContent: labels[first] });
      slider.addEventListener("input", () => {
        text.textContent = labels[slider.value];
        this.request();
      });
      if (labels.length < 2) label.style.display = "none";
      return slider;
    }

    explain({ bar, legend }) {
      this.key.replaceChildren();
      for (const [text, color] of Object.entries(legend)) {
        element("b", this.key, { textContent: text }).style.color = color;
      }
      if (bar) {
        const line = element("span", this.key, { textContent: `${bar.title}: ${brief(bar.low)} ` });
        element("span", line).style.cssText = `display: inline-block; width: 9em;
          height: 0.8em; background: linear-gradient(to right, ${bar.colors})`;
        line.append(` ${brief(bar.high)}`);
      }
    }

    // The box is a cube around `points`, so that the camera stays as traces change.
    draw(traces, points, annotations = []) {
      const ends = [0, 1, 2].map((k) =>
        column(points, k).reduce(([a, b], x) => [Math.min(a, x), Math.max(b, x)], [1e9, -1e9]),
      );
      const half = 0.6 * Math.max(...ends.map(([a, b]) => b - a), 20);
      const [xaxis, yaxis, zaxis] = ends.map(([a, b]) => ({
        visible: false,
        showspikes: false,
        range: [(a + b) / 2 - half, (a + b) / 2 + half],
      }));
      this.camera = this.plot.layout?.scene.camera ?? this.camera;
      const scene = { xaxis, yaxis, zaxis, annotations, aspectmode: "manual", dragmode: "orbit" };
      const layout = {
        scene: { ...scene, aspectratio: vector([1.3, 1.3, 1.3]), camera: this.camera },
        margin: { l: 0, r: 0, t: 0, b: 0 },
        hoverlabel: { bgcolor: "white", font: { color: "black" } },
        showlegend: false,
        uirevision: true,
      };
      return Plotly.react(this.plot, traces, layout, { displayModeBar: false, responsive: true });
    }
  }

  function codesAt(layer, estimate, time, count) {
    const codes = new Uint8Array(count);
    const nTimes = Math.max(layer.times.length, 1);
    const start = (estimate * nTimes + Math.min(time, nTimes - 1)) * layer.rows.length;
    layer.rows.forEach((row, k) => (codes[row] = layer.codes[start + k]));
    return codes;
  }

  function cortexNotes(data, codes) {
    const { bar } = data.layers[data.readout];
    return Array.from(codes, (code, k) => {
      const place = `${data.hemis[k] ? "right" : "left"} ${data.regions[data.regionOf[k]] ?? ""}`;
      const value = bar && `${asText(bar.title)}: ${Number(((bar.high * code) / 255).toPrecision(2))}`;
      return asText(place) + (bar ? `<br>${value}` : "");
    });
  }

  function showCortex(stage, data) {
    const timed = data.layers.findIndex((layer) => layer.times.length > 1);
    const opening = Object.values(HEMISPHERES).findIndex((x) => `${x}` === `${data.sides}`);
    const layer = stage.menu("Show", data.layers.map((each) => each.name));
    const estimate = stage.menu("Estimate", data.titles);
    const surface = stage.menu("Surface", Object.keys(data.surfaces));
    const side = stage.menu("Hemisphere", Object.keys(HEMISPHERES), opening);
    const time = stage.slider("Time", data.layers[timed]?.times ?? [], data.layers[timed]?.first);
    time.addEventListener("input", () => (layer.value = timed));
    stage.update = () => {
      const shown = data.layers[layer.value];
      const at = (own) => codesAt(own, +estimate.value, +time.value, data.greys.length);
      const vertexcolor = Array.from(at(shown), (code, k) => {
        const [r, g, b, alpha] = shown.palette[code];
        const blend = (x) => Math.round(data.greys[k] * (1 - alpha) + 255 * x * alpha);
        return `rgb(${[r, g, b].map(blend)})`;
      });
      const sides = Object.values(HEMISPHERES)[side.value];
      const points = Object.values(data.surfaces)[surface.value];
      const mesh = {
        type: "mesh3d",
        ...xyz(points),
        ...ijk(data.triangles.filter((corner) => sides.includes(data.hemis[corner]))),
        vertexcolor,
        text: cortexNotes(data, at(data.layers[data.readout])),
        hoverinfo: "text",
        lighting: { ambient: 0.55, diffuse: 0.55, specular: 0, fresnel: 0 },
        lightposition: vector([0, 0, 1e4]),
      };
      stage.explain(shown);
      return stage.draw([mesh], Object.values(data.surfaces)[0]);
    };
  }

  const cross = (a, b) => [0, 1, 2].map((k) => a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]);
  const unit = (a) => a.map((x) => x / (Math.hypot(...a) || 1));

  function tubes(data, graph, edges) {
    const count = graph.profiles.length / (graph.pairs.length / 2);
    const [points, corners] = [[], []];
    for (const { index, weight } of edges) {
      const at = (k) => Array.from(graph.paths.subarray(3 * (index * count + k)).subarray(0, 3));
      const along = (a, b) => at(b).map((x, axis) => x - at(a)[axis]);
      // An arc is flat, so one normal serves all of it.
      const normal = unit(cross(along(0, 1), along(0, count - 1)));
      const width = graph.widths[2 * index] + graph.widths[2 * index + 1] * weight;
      for (let k = 0; k < count; k++) {
        const other = unit(cross(normal, along(Math.max(k - 1, 0), Math.min(k + 1, count - 1))));
        const radius = width * graph.profiles[index * count + k];
        const ring = points.length / 3;
        for (let s = 0; s < N_SIDES; s++) {
          const [angle, next] = [(2 * Math.PI * s) / N_SIDES, ring + ((s + 1) % N_SIDES)];
          const offset = (axis) => Math.cos(angle) * normal[axis] + Math.sin(angle) * other[axis];
          points.push(...at(k).map((x, axis) => x + radius * offset(axis)));
          if (k) corners.push(ring + s, next, next - N_SIDES, ring + s, next - N_SIDES, ring + s - N_SIDES);
        }
      }
    }
    return { type: "mesh3d", name: "edges", ...xyz(points), ...ijk(corners), color: data.style[0] };
  }

  function drawnEdges(data, graph, time, threshold) {
    const count = graph.pairs.length / 2;
    const start = graph.strengths.length > count ? time * count : 0;
    const weightOf = (index) => (graph.strengths[start + index] / 255) * graph.course[time];
    return Array.from({ length: count }, (_, index) => ({ index, weight: weightOf(index) }))
      .filter(({ weight }) => weight > Math.max(data.faintest, threshold - 1e-6))
      .sort((a, b) => b.weight - a.weight)
      .slice(0, data.maxEdges);
  }

  function labels(data, graph, edges) {
    const write = (text, place, style) => ({ text, ...vector(place), showarrow: false, ...style });
    const linked = new Set(edges.flatMap(({ index }) => [...graph.pairs.subarray(2 * index, 2 * index + 2)]));
    const names = [...new Set([...linked, ...(data.isFlat ? data.names.keys() : [])])].map((k) =>
      write(asText(data.names[k]), data.points.subarray(3 * k), { yshift: 12, font: { size: 11 } }),
    );
    const font = { size: 16, color: "grey" };
    return [...names, ...data.sides.map((place, k) => write("LR"[k], place, { font }))];
  }

  // plotly.js writes labels anew for each frame. Each hides those after it that it
  // would overprint, so the names of the strongest edges stay.
  function keepLegible(plot) {
    const apart = (a, b) => a.right < b.left || b.right < a.left || a.bottom < b.top || b.bottom < a.top;
    const thin = () => {
      const all = [...plot.querySelectorAll(".annotation-text")];
      for (const label of all) label.style.display = "";
      const shown = [];
      for (const [label, box] of all.map((each) => [each, each.getBoundingClientRect()])) {
        if (shown.every((other) => apart(box, other))) shown.push(box);
        else label.style.display = "none";
      }
    };
    new MutationObserver(thin).observe(plot, { childList: true, subtree: true });
  }

  // plotly.js lets even a translucent mesh hide what is under the pointer, and has no
  // option against that.
  function pointThroughMeshes(plot) {
    for (const { mesh } of Object.values(plot._fullLayout.scene._scene.traces)) {
      if (mesh) mesh.drawPick = () => {};
    }
    plot._fullLayout.scene._scene.glplot.update();
  }

  function showNetwork(stage, data) {
    keepLegible(stage.plot);
    const choice = stage.menu("Show", data.graphs.map((each) => each.title), data.choice);
    const time = stage.slider("Time", data.times, data.first);
    const shares = Array.from({ length: 101 }, (_, k) => `Edges over ${k}% of the peak`);
    const threshold = stage.slider("Threshold", shares, 0);
    const everything = Float32Array.from([data.points, ...data.brain.map((x) => x[0])].flatMap((x) => [...x]));
    const brain = data.brain.map(([points, triangles]) => ({
      type: "mesh3d",
      ...xyz(points),
      ...ijk(triangles),
      color: data.style[1],
      opacity: data.style[2],
    }));
    // A network may be idle at the time that is shown, so it opens at its own peak.
    choice.addEventListener("input", () => {
      const { course } = data.graphs[choice.value];
      time.value = course.indexOf(Math.max(...course));
      time.dispatchEvent(new Event("input"));
    });
    stage.update = () => {
      const graph = data.graphs[choice.value];
      const edges = drawnEdges(data, graph, +time.value, threshold.value / 100);
      const color = graph.colors.map((own, k) => (graph.joins[k] <= +time.value ? own : data.idle));
      const contacts = {
        type: "scatter3d",
        mode: "markers",
        ...xyz(data.points),
        marker: { size: 6, color, line: { color: "#333", width: 1 } },
        text: data.names.map((name, k) => `${asText(name)}<br>${asText(graph.notes[k])}`),
        hoverinfo: "text",
      };
      const solids = [...(edges.length ? [tubes(data, graph, edges)] : []), ...brain];
      stage.plot.dataset.edges = edges.length;
      stage.explain(graph);
      const traces = [contacts, ...solids.map((each) => ({ ...each, hoverinfo: "skip" }))];
      return stage.draw(traces, everything, labels(data, graph, edges)).then(pointThroughMeshes);
    };
  }

  function start() {
    element("style", document.head, { textContent: STYLE });
    const probe = document.createElement("canvas").getContext("webgl");
    if (!probe) return; // the stills stand alone
    probe.getExtension("WEBGL_lose_context")?.loseContext();
    for (const root of document.querySelectorAll(".mtc-scene")) {
      const data = JSON.parse(root.querySelector("script").textContent, unpack);
      root.classList.add("mtc-on");
      const stage = new Stage(root, data.camera);
      (data.kind === "cortex" ? showCortex : showNetwork)(stage, data);
      stage.update().then(() => root.classList.add("mtc-ready"));
    }
  }

  if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", start);
  else start();
})();
