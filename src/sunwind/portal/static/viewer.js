// A product's map with its controls, legend and read-out. Texts from the data only ever become text.
"use strict";

const byId = (id) => document.getElementById(id);
const make = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};

async function load(url, kind) {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`the server answered ${response.status} for ${url}`);
  return kind === "json" ? response.json() : new Float32Array(await response.arrayBuffer());
}

class Viewer {
  static MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

  static async open(settings) {
    const url = new URL(settings.map, location.href);
    const { ground, layers } = await load(url, "json");
    const points = ground.shape === "curvilinear" ? await load(new URL("points.bin", url)) : null;
    byId("viewer").hidden = false;
    const viewer = new Viewer(url, new Ground(ground, points), layers, settings.outlines);
    await Promise.all([viewer.showLayer(), viewer.showOutlines()]);
    if (viewer.ground.count === 1) viewer.map.pick(0);
    byId("still").hidden = true;
  }

  constructor(url, ground, layers, outlines) {
    Object.assign(this, { url, ground, layers });
    this.map = new MapView(byId("map"), ground, {
      onPick: () => this.showPlace(),
      onHover: (place, pixel) => this.showHover(place, pixel),
    });
    const control = (id, options, onChange) => {
      byId(id).append(...options);
      byId(id).parentElement.hidden = !options.length;
      byId(id).addEventListener("change", () => Promise.resolve(onChange()).catch(showFailure));
    };
    const borders = ground.in_degrees ? outlines : [];
    control("layer", layers.map((layer, n) => new Option(layer.title, n)), () => this.showLayer());
    control("frame", [], () => this.showFrame());
    control("outlines", borders.map((one) => new Option(one.title, one.url, false, one.is_shown)), () => this.showOutlines());
    control("site", (ground.names ?? []).map((name, n) => new Option(name, n)), () => this.map.pick(+(byId("site").value || -1)));
    for (const [id, factor] of [["zoom-in", 1.6], ["zoom-out", 1 / 1.6], ["zoom-all", 0]]) {
      byId(id).addEventListener("click", () => this.map.zoomBy(factor));
    }
  }

  async showOutlines() {
    const url = byId("outlines").value;
    const lines = url ? await load(url, "json") : [];
    if (url === byId("outlines").value) this.map.outline(lines);
  }

  async showLayer() {
    const chosen = () => this.layers[byId("layer").value];
    const layer = chosen();
    const values = await load(new URL(layer.file, this.url));
    if (layer !== chosen()) return; // a later choice has overtaken this one
    if (values.length !== layer.frames.length * this.ground.count) throw new Error(`${layer.file} is damaged`);
    const before = this.layer?.frames[this.frame];
    Object.assign(this, { layer, values });
    byId("axis").textContent = layer.axis;
    byId("frame").replaceChildren(...layer.frames.map((name, n) => new Option(name, n, false, name === before)));
    byId("frame").parentElement.hidden = !layer.axis;
    const { stride, isSites } = this.ground;
    const sampled = isSites ? `One in ${stride} sites is shown.` : `Each square shows the middle one of ${stride} × ${stride} cells.`;
    byId("note").textContent = `${layer.note} ${stride > 1 ? sampled : ""}`;
    this.showFrame();
  }

  showFrame() {
    const [{ colours, classes, scale }, { count }] = [this.layer, this.ground];
    this.frame = +byId("frame").value;
    const [low, high] = this.range();
    const ofClass = new Map(classes.map(([code], n) => [code, colours[n]]));
    const shade = (value) => Math.min(Math.floor(((value - low) / (high - low || 1)) * colours.length), colours.length - 1);
    const values = this.values.subarray(this.frame * count, (this.frame + 1) * count);
    this.map.paint(Array.from(values, (value) => (scale === "classes" ? ofClass.get(value) : colours[shade(value)]) ?? null));
    byId("legend").replaceChildren(...(scale === "classes" ? this.classLegend(new Set(values)) : this.rampLegend(low, high)));
    this.showPlace();
  }

  // Months share one scale, so that they compare. A mean, or a period of any length, has its own.
  range() {
    const [{ scale, has_mean, is_ordered }, { count }] = [this.layer, this.ground];
    if (scale === "circle") return [0, 360];
    const isAlone = count > 1 && (!is_ordered || (has_mean && this.frame === 0));
    const span = isAlone ? [this.frame * count, (this.frame + 1) * count] : [count > 1 && has_mean ? count : 0];
    let [low, high] = [Infinity, -Infinity];
    for (const value of this.values.subarray(...span)) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
    const reach = Math.max(-low, high);
    return low > high ? [0, 0] : scale === "diverging" ? [-reach, reach] : [low, high];
  }

  classLegend(present) {
    const items = this.layer.classes.flatMap(([code, name], n) => {
      const swatch = make("span", { className: "swatch" });
      swatch.style.background = this.layer.colours[n];
      return present.has(code) ? [make("span", {}, swatch, name.replaceAll("_", " "))] : [];
    });
    return [make("div", { className: "classes" }, ...items)];
  }

  rampLegend(low, high) {
    const { colours, factor, units } = this.layer;
    const ramp = make("div", { className: "ramp" });
    ramp.style.background = low < high ? `linear-gradient(to right, ${colours})` : colours[0];
    const ticks = (low < high ? [low, (low + high) / 2, high] : [low]).map((value, n, all) =>
      make("span", {}, `${formatNumber(value * factor)} ${n === all.length >> 1 ? units : ""}`),
    );
    return [ramp, make("div", { className: "ticks" }, ...ticks)];
  }

  valueAt(place, frame = this.frame) {
    return this.values[frame * this.ground.count + place];
  }

  describe(value) {
    const { classes, factor, units } = this.layer;
    if (Number.isNaN(value)) return "No value";
    const name = classes.find(([code]) => code === value)?.[1].replaceAll("_", " ");
    return name ?? `${formatNumber(value * factor)} ${units}`.trim();
  }

  showHover(place, pixel) {
    const hover = byId("hover");
    hover.hidden = place < 0 || !this.layer;
    if (hover.hidden) return;
    hover.textContent = this.describe(this.valueAt(place));
    Object.assign(hover.style, { left: `${pixel[0]}px`, top: `${pixel[1]}px` });
  }

  showPlace() {
    if (!this.layer) return;
    const [place, { factor, stored_units }] = [this.map.picked, this.layer];
    const value = place < 0 ? NaN : this.valueAt(place);
    byId("site").value = place < 0 ? "" : place;
    byId("place").textContent = place < 0 ? `Choose a ${this.ground.isSites ? "site" : "cell"} on the map to read its values.` : this.ground.label(place);
    byId("value").textContent = place < 0 ? "" : this.describe(value);
    byId("stored").textContent = factor === 1 || Number.isNaN(value) ? "" : `${formatNumber(value)} ${stored_units}`;
    const curve = place < 0 ? null : this.curveAt(place, value);
    byId("curve").replaceChildren(...(curve?.values.some(Number.isFinite) ? [curveFigure(curve)] : []));
  }

  curveAt(place, value) {
    const { axis, class_curves, classes, factor, frames, has_mean, is_ordered, scale, units } = this.layer;
    if (class_curves) {
      const values = class_curves.rows[classes.findIndex(([code]) => code === value)] ?? [];
      return { title: "The subregion's median curve", units: class_curves.units, labels: Viewer.MONTHS, values, isJoined: true };
    }
    const labels = frames.slice(+has_mean);
    if (labels.length < 2 || scale === "classes") return null;
    const values = labels.map((_, n) => this.valueAt(place, n + has_mean) * factor);
    const isJoined = is_ordered && scale !== "circle";
    return { title: `By ${axis}`, units, labels, values, chosen: this.frame - has_mean, isJoined };
  }
}

function showFailure(error) {
  byId("viewer").hidden = true;
  byId("still").hidden = false;
  byId("why-still").textContent = `The map could not be loaded: ${error.message}. Try loading the page again.`;
}

// A page on the disk may not read other files, so it keeps its picture.
if (byId("viewer") && location.protocol !== "file:") {
  byId("why-still").textContent = "Loading the map…";
  Viewer.open(JSON.parse(byId("viewer").dataset.settings)).catch(showFailure);
}
