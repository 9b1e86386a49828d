// A canvas that draws a Ground in colours, and pans, zooms and picks by mouse, touch and keyboard.
"use strict";

class MapView {
  static ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

  constructor(canvas, ground, { onPick, onHover }) {
    Object.assign(this, { canvas, ground, onPick, onHover });
    this.zoom = 1;
    this.centre = [0, 0];
    this.picked = -1;
    this.colours = [];
    this.fills = new Map();
    this.coast = ground.path(ground.coast);
    this.outlines = new Path2D();
    this.#listenToPointers();
    canvas.addEventListener("keydown", (event) => this.#onKey(event));
    new ResizeObserver(() => this.redraw()).observe(canvas);
  }

  // Pixels for one unit of the ground's plane.
  get scale() {
    const [width, height] = this.ground.size;
    return 0.94 * this.zoom * Math.min(this.canvas.clientWidth / width, this.canvas.clientHeight / height);
  }

  toScreen([x, y]) {
    const { clientWidth, clientHeight } = this.canvas;
    return [clientWidth / 2 + (x - this.centre[0]) * this.scale, clientHeight / 2 + (y - this.centre[1]) * this.scale];
  }

  toPlane([x, y]) {
    const { clientWidth, clientHeight } = this.canvas;
    return [this.centre[0] + (x - clientWidth / 2) / this.scale, this.centre[1] + (y - clientHeight / 2) / this.scale];
  }

  // A colour for each place, or null for one without a value.
  paint(colours) {
    this.colours = colours;
    this.fills = new Map();
    if (!this.ground.isSites) {
      colours.forEach((colour, place) => {
        if (!colour) return;
        if (!this.fills.has(colour)) this.fills.set(colour, new Path2D());
        const [corners, path] = [this.ground.corners(place), this.fills.get(colour)];
        path.moveTo(...corners[3]);
        for (const corner of corners) path.lineTo(...corner);
      });
    }
    this.redraw();
  }

  outline(lines) {
    this.outlines = this.ground.path(lines);
    this.redraw();
  }

  pick(place) {
    this.picked = place;
    if (place >= 0) {
      const [x, y] = this.toScreen(this.ground.centre(place));
      const isVisible = x >= 0 && y >= 0 && x <= this.canvas.clientWidth && y <= this.canvas.clientHeight;
      if (!isVisible) this.centre = this.ground.centre(place);
    }
    this.redraw();
    this.onPick(place);
  }

  // The point stays where it is on the screen; by default that is the picked place.
  zoomBy(factor, point = this.picked < 0 ? this.centre : this.ground.centre(this.picked)) {
    const zoom = Math.max(1, Math.min(200, this.zoom * factor));
    this.centre = point.map((fixed, axis) => fixed + ((this.centre[axis] - fixed) * this.zoom) / zoom);
    this.zoom = zoom;
    this.#moveBy(0, 0);
  }

  #moveBy(x, y) {
    this.centre = [x, y].map((pixels, axis) => {
      const reach = this.zoom > 1 ? this.ground.size[axis] / 2 : 0;
      return Math.max(-reach, Math.min(reach, this.centre[axis] - pixels / this.scale));
    });
    this.redraw();
  }

  #placeAt(pixel) {
    return this.ground.placeAt(this.toPlane(pixel), 20 / this.scale);
  }

  #listenToPointers() {
    const [canvas, down] = [this.canvas, new Map()];
    const pixelOf = (event) => [event.offsetX, event.offsetY];
    let travelled = 0;
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      down.set(event.pointerId, pixelOf(event));
      travelled = down.size > 1 ? Infinity : 0;
    });
    canvas.addEventListener("pointermove", (event) => {
      const [before, now] = [down.get(event.pointerId), pixelOf(event)];
      if (!before) return this.onHover(this.#placeAt(now), now);
      this.onHover(-1);
      down.set(event.pointerId, now);
      travelled += Math.hypot(now[0] - before[0], now[1] - before[1]);
      const other = [...down.values()].find((pixel) => pixel !== now);
      if (!other) return this.#moveBy(now[0] - before[0], now[1] - before[1]);
      const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
      this.zoomBy(apart(now) / apart(before), this.toPlane(other));
    });
    canvas.addEventListener("pointerup", (event) => {
      if (down.delete(event.pointerId) && travelled < 8) this.pick(this.#placeAt(pixelOf(event)));
    });
    canvas.addEventListener("pointercancel", (event) => down.delete(event.pointerId));
    canvas.addEventListener("pointerleave", () => this.onHover(-1));
    canvas.addEventListener(
      "wheel",
      (event) => {
        // Until the map is chosen, the wheel scrolls the page.
        if (document.activeElement !== canvas && !event.ctrlKey) return;
        event.preventDefault();
        this.zoomBy(Math.exp(-Math.max(-100, Math.min(100, event.deltaY)) / 300), this.toPlane(pixelOf(event)));
      },
      { passive: false },
    );
  }

  #onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const arrow = MapView.ARROWS[event.key];
    const factor = { "+": 1.6, "=": 1.6, "-": 1 / 1.6, 0: 0 }[event.key];
    if (arrow) {
      const [east, north] = arrow.map((step) => step * (event.shiftKey ? 10 : 1));
      const first = () => Math.max(this.ground.placeAt(this.centre, 0), 0);
      this.pick(this.picked < 0 ? first() : this.ground.neighbour(this.picked, east, north));
    } else if (factor !== undefined) {
      this.zoomBy(factor);
    } else {
      return;
    }
    event.preventDefault();
  }

  redraw() {
    // A finger scrolls the page until there is something to pan.
    this.canvas.style.touchAction = this.zoom > 1 ? "none" : "pan-y";
    cancelAnimationFrame(this.request);
    this.request = requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    const { canvas, scale } = this;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.lineJoin = "round";
    pen.font = "11px system-ui, sans-serif";
    const stroke = (path, colour, width) => {
      Object.assign(pen, { strokeStyle: colour, lineWidth: width });
      pen.stroke(path);
    };
    pen.save();
    pen.translate(...this.toScreen([0, 0]));
    pen.scale(scale, scale);
    for (const [colour, path] of this.fills) {
      pen.fillStyle = colour;
      pen.fill(path);
      stroke(path, colour, 0.7 / scale); // closes the seams between cells
    }
    const lines = [[this.coast, 0.7], [this.outlines, 1.3]];
    if (this.picked >= 0 && !this.ground.isSites) {
      const [cell, corners] = [new Path2D(), this.ground.corners(this.picked)];
      for (const corner of corners) cell.lineTo(...corner);
      cell.closePath();
      lines.push([cell, 2]);
    }
    for (const [path, width] of lines) {
      stroke(path, "#fffc", (width + 1.6) / scale);
      stroke(path, "#111", width / scale);
    }
    pen.restore();
    if (this.ground.isSites) this.#drawSites(pen);
    if (this.ground.in_degrees) this.#drawTicks(pen);
  }

  #drawSites(pen) {
    const { count, names, nodes } = this.ground;
    const radius = Math.max(3, Math.min(9, (90 * this.zoom ** 0.5) / count ** 0.5));
    for (const place of [...nodes.keys(), this.picked].filter((n) => n >= 0)) {
      const [[x, y], isPicked] = [this.toScreen(nodes[place]), place === this.picked];
      pen.beginPath();
      pen.arc(x, y, radius + (isPicked ? 2 : 0), 0, 2 * Math.PI);
      Object.assign(pen, { fillStyle: this.colours[place] ?? "#0000", strokeStyle: "#111", lineWidth: isPicked ? 3 : 1 });
      pen.fill();
      pen.stroke();
      if (isPicked || count <= 12 * this.zoom ** 2) this.#write(pen, names[place], x, y - radius - 6, "center");
    }
  }

  #drawTicks(pen) {
    const { canvas, ground } = this;
    const [west, south] = ground.unproject(this.toPlane([0, canvas.clientHeight]));
    const [east, north] = ground.unproject(this.toPlane([canvas.clientWidth, 0]));
    for (const lon of roundTicks(west, east, canvas.clientWidth / 90)) {
      const [x] = this.toScreen(ground.project([lon, south]));
      if (x > 24) this.#write(pen, formatDegrees(lon, "EW"), x, canvas.clientHeight - 5, "center");
    }
    for (const lat of roundTicks(Math.max(south, -90), Math.min(north, 90), canvas.clientHeight / 70)) {
      const [, y] = this.toScreen(ground.project([west, lat]));
      if (y > 8 && y < canvas.clientHeight - 24) this.#write(pen, formatDegrees(lat, "NS"), 5, y + 4, "left");
    }
  }

  #write(pen, text, x, y, textAlign) {
    Object.assign(pen, { textAlign, fillStyle: "#1f2430", strokeStyle: "#fffd", lineWidth: 3 });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }
}
