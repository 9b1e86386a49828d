// The curve of one place, as SVG.
"use strict";

// At most about so many multiples of 1, 2 or 5 times a power of ten.
function roundTicks(low, high, most) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((n) => n * power >= rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, n) => +((first + n) * step).toPrecision(10));
}

function formatNumber(value, digits = 4) {
  const options = Math.abs(value) >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  const isTiny = value !== 0 && Math.abs(value) < 1e-4;
  return isTiny ? value.toExponential(2) : (value + 0).toLocaleString("en", options);
}

function curveFigure({ title, units, labels, values, chosen, isJoined }) {
  const [width, height, left, right, top, bottom] = [360, 220, 48, 8, 24, 24];
  const add = (parent, tag, attributes, text = "") => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    parent?.append(element);
    return element;
  };
  const texts = values.map((value, n) => `${labels[n]}: ${Number.isNaN(value) ? "no value" : formatNumber(value)}`);
  const spoken = `${title}, ${units}. ${values.length <= 24 ? texts.join("; ") : ""}`;
  const svg = add(null, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": spoken });
  add(svg, "text", { x: 0, y: 12 }, units ? `${title}, ${units}` : title);

  const valid = values.filter(Number.isFinite);
  const [least, most] = [Math.min(...valid), Math.max(...valid)];
  const margin = 0.1 * (most - least) || 0.1 * Math.abs(most) || 1;
  const [low, high] = [least - margin, most + margin];
  const x = (n) => left + ((n + 0.5) / values.length) * (width - left - right);
  const y = (value) => top + ((high - value) / (high - low)) * (height - top - bottom);
  for (const tick of roundTicks(low, high, 6)) {
    add(svg, "line", { x1: left, x2: width - right, y1: y(tick), y2: y(tick) });
    add(svg, "text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, formatNumber(tick, 6));
  }
  const letters = Math.min(Math.max(...labels.map((label) => label.length)), 14);
  const every = Math.ceil((values.length * (letters + 1) * 7) / (width - left - right));
  let path = "";
  values.forEach((value, n) => {
    if (n % every === 0) add(svg, "text", { x: x(n), y: height - 6, "text-anchor": "middle" }, labels[n].slice(0, letters));
    if (Number.isFinite(value)) path += `${Number.isFinite(values[n - 1]) ? "L" : "M"}${x(n)},${y(value)}`;
  });
  if (isJoined) add(svg, "path", { d: path });
  values.forEach((value, n) => {
    if (!Number.isFinite(value) || (isJoined && values.length > 40 && n !== chosen)) return;
    const look = n === chosen ? { r: 5, class: "chosen" } : { r: 3 };
    add(add(svg, "circle", { cx: x(n), cy: y(value), ...look }), "title", {}, texts[n]);
  });
  return svg;
}
