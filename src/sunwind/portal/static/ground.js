// The places of a map, on a plane where x runs east, y runs south and both are about to scale.
"use strict";

function formatDegrees(degrees, ways, digits = 4) {
  const wrapped = ways === "EW" ? ((((degrees + 180) % 360) + 360) % 360) - 180 : degrees;
  return `${+Math.abs(wrapped).toFixed(digits)}°${ways[+(wrapped < 0)]}`;
}

class Ground {
  constructor(described, points) {
    Object.assign(this, described, { points });
    this.isSites = this.shape === "sites";
    this.rows ??= this.isSites ? 1 : this.lat.length;
    this.columns ??= this.lon.length;
    this.count = this.rows * this.columns;

    const nodes = this.#nodes();
    const range = (axis) =>
      nodes.reduce(([low, high], node) => [Math.min(low, node[axis]), Math.max(high, node[axis])], [Infinity, -Infinity]);
    const [[west, east], [south, north]] = [range(0), range(1)];
    this.middle = [(west + east) / 2, (south + north) / 2];
    this.squeeze = this.in_degrees ? Math.max(Math.cos((this.middle[1] * Math.PI) / 180), 0.2) : 1;
    this.size = [(east - west) * this.squeeze, north - south];
    if (this.isSites) {
      const margin = 0.25 * Math.max(...this.size) || 10;
      this.size = this.size.map((side) => side + margin);
    }
    this.nodes = nodes.map((node) => this.project(node));
  }

  // The sites, or the corners of the cells row by row.
  #nodes() {
    if (this.isSites) return this.lon.map((lon, place) => [lon, this.lat[place]]);
    if (this.shape === "regular") {
      return this.lat_edges.flatMap((lat) => this.lon_edges.map((lon) => [lon, lat]));
    }
    const length = (this.rows + 1) * (this.columns + 1);
    return Array.from({ length }, (_, n) => [this.points[2 * n], this.points[2 * n + 1]]);
  }

  project([lon, lat]) {
    return [(lon - this.middle[0]) * this.squeeze, this.middle[1] - lat];
  }

  unproject([x, y]) {
    return [x / this.squeeze + this.middle[0], this.middle[1] - y];
  }

  corners(place) {
    const first = place + Math.floor(place / this.columns);
    return [0, 1, this.columns + 2, this.columns + 1].map((step) => this.nodes[first + step]);
  }

  centre(place) {
    if (this.isSites) return this.nodes[place];
    const [a, , c] = this.corners(place);
    return [(a[0] + c[0]) / 2, (a[1] + c[1]) / 2];
  }

  label(place) {
    let lon, lat;
    if (this.shape === "curvilinear") {
      const start = 2 * (this.nodes.length + place);
      [lon, lat] = this.points.subarray(start, start + 2);
    } else {
      lon = this.lon[place % this.columns];
      lat = this.lat[this.isSites ? place : Math.floor(place / this.columns)];
    }
    const where = `${formatDegrees(lat, "NS")}, ${formatDegrees(lon, "EW")}`;
    return this.isSites ? `${this.names[place]}: ${where}` : where;
  }

  // The cell at a point, or the nearest site within reach; -1 if there is none.
  placeAt([x, y], reach) {
    let found = -1;
    for (let place = 0; place < this.count; place++) {
      if (this.isSites) {
        const distance = Math.hypot(this.nodes[place][0] - x, this.nodes[place][1] - y);
        if (distance < reach) [found, reach] = [place, distance];
        continue;
      }
      const corners = this.corners(place);
      let turns = 0;
      for (let n = 0; n < 4; n++) {
        const [a, b] = [corners[n], corners[(n + 1) % 4]];
        turns += Math.sign((b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0]));
      }
      if (Math.abs(turns) >= 3) return place;
    }
    return found;
  }

  neighbour(place, east, north) {
    const within = (n, size) => Math.max(0, Math.min(size - 1, n));
    if (this.isSites) return within(place + east - north, this.count);
    const row = within(Math.floor(place / this.columns) + north, this.rows);
    return row * this.columns + within((place % this.columns) + east, this.columns);
  }

  path(lines) {
    const path = new Path2D();
    for (const line of lines) {
      // Another product's longitudes may run on past 180°, where ours do not.
      const turn = 360 * Math.round((this.middle[0] - line[0][0]) / 360);
      const shift = this.size[0] / this.squeeze < 180 ? turn : 0;
      line.forEach(([lon, lat], n) => path[n ? "lineTo" : "moveTo"](...this.project([lon + shift, lat])));
    }
    return path;
  }
}
