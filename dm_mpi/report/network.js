// Draws the network at one frame. The codes are those of colouring.py.
const UNDECIDED = 0, BLANK = 1, FIRST = 2;
const INK = "#1c2430";
const MOST_LABELS = 15;

class Network {
  constructor(canvas, data) {
    Object.assign(this, { canvas, data, pen: canvas.getContext("2d") });
    for (const key of ["points", "bold", "dashed", "sources", "inner", "outer"]) {
      this[key] = unpack(data[key]);
    }
    this.edges = data.edges.map((text) => unpack(text));
    this.count = data.names.length;
    this.frames = data.iterations.length;
    this.frame = this.frames - 1;
    this.zoom = 1;
    this.centre = data.size.map((side) => side / 2);
    this.pointedAgent = null;
    this.pickedCode = null;
    this.markDissenters = true;
    canvas.style.aspectRatio = Math.min(Math.max(data.size[0] / data.size[1], 1), 2.4);
  }

  codes(agent) {
    const at = this.frame * this.count + agent;
    return [this.inner[at], this.outer[at]];
  }

  // Past the end of the palette, the models' colours repeat.
  shade(code) {
    return code < FIRST ? code : FIRST + ((code - FIRST) % (this.data.colours.length - FIRST));
  }

  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    const before = this.zoom;
    this.zoom = Math.min(Math.max(before * factor, 1), 256);
    const shift = before / this.zoom - 1;
    this.panBy((x - this.width / 2) * shift, (y - this.height / 2) * shift);
  }

  panBy(right, down) {
    [-right, down].forEach((pixels, axis) => {
      const side = this.data.size[axis];
      const moved = Math.min(Math.max(this.centre[axis] + pixels / this.scale, 0), side);
      this.centre[axis] = this.zoom === 1 ? side / 2 : moved;
    });
    this.draw();
  }

  agentAt(x, y) {
    let nearest = null, least = Math.max(this.radius + 3, 10);
    this.spots.forEach((spot, agent) => {
      const gap = Math.hypot(spot[0] - x, spot[1] - y);
      if (gap <= least) [nearest, least] = [agent, gap];
    });
    return nearest;
  }

  project(grid, frame, count) {
    return Array.from({ length: count }, (_, index) => {
      const at = 2 * (frame * count + index);
      return [
        this.width / 2 + (grid[at] - this.centre[0]) * this.scale,
        this.height / 2 - (grid[at + 1] - this.centre[1]) * this.scale,
      ];
    });
  }

  measure() {
    const { canvas, data } = this, density = window.devicePixelRatio || 1;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    canvas.width = Math.round(this.width * density);
    canvas.height = Math.round(this.height * density);
    this.pen.scale(density, density);
    const margin = this.width < 480 ? 40 : 64;
    const fit = Math.min((this.width - margin) / data.size[0], (this.height - margin) / data.size[1]);
    this.scale = this.zoom * fit;
    const least = this.count <= 300 ? 4.5 : 3.5;
    this.radius = Math.min(Math.max(0.42 * data.spacing * this.scale, least), 15);
  }

  draw() {
    this.measure();
    const place = this.edges.length > 1 ? this.frame : 0;
    const weighted = this.frame === this.frames - 1 && this.bold.length + this.dashed.length > 0;
    const thickness = Math.min(this.radius / 9, 1);
    this.spots = this.project(this.points, place, this.count);
    this.drawLinks(this.edges[place], 1, weighted ? "#e9ecf0" : "#bcc4ce", Math.max(thickness, 0.6));
    if (weighted) {
      this.drawLinks(this.dashed, 0.5, "#6b7686", 1.1 * thickness, [3, 3]);
      this.drawLinks(this.bold, 0.5, "#39424f", 2.4 * thickness);
    }
    this.spots.forEach((_, agent) => agent === this.data.anchor || this.drawAgent(agent));
    if (this.data.anchor !== null) this.drawAgent(this.data.anchor);
    this.drawMarks();
    this.drawSources();
    if (this.pointedAgent !== null) this.drawAgent(this.pointedAgent, 1.35);
  }

  // A weight belongs to one direction of a link, so it takes the half next to its receiver.
  drawLinks(pairs, share, colour, width, dashes = []) {
    const pen = this.pen;
    pen.beginPath();
    for (let at = 0; at < pairs.length; at += 2) {
      const [x0, y0] = this.spots[pairs[at]], [x1, y1] = this.spots[pairs[at + 1]];
      pen.moveTo(x1, y1);
      pen.lineTo(x1 + share * (x0 - x1), y1 + share * (y0 - y1));
    }
    pen.setLineDash(dashes);
    this.paint(null, colour, width);
    pen.setLineDash([]);
  }

  paint(fill, stroke, width) {
    const pen = this.pen;
    if (fill) {
      pen.fillStyle = fill;
      pen.fill();
    }
    if (stroke) {
      Object.assign(pen, { strokeStyle: stroke, lineWidth: width });
      pen.stroke();
    }
  }

  trace(x, y, radius, corners = null) {
    const pen = this.pen;
    pen.beginPath();
    if (corners) corners.forEach(([dx, dy]) => pen.lineTo(x + dx * radius, y + dy * radius));
    else pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.closePath();
  }

  // A model's number tells it apart where its colour does not.
  drawNumber(code, x, y, size) {
    const digits = String(code - FIRST + 1);
    Object.assign(this.pen, {
      font: `600 ${digits.length > 1 ? 0.85 * size : size}px sans-serif`,
      textAlign: "center",
      textBaseline: "middle",
      fillStyle: this.data.inks[this.shade(code)],
    });
    this.pen.fillText(digits, x, y + 0.06 * size, 1.3 * size);
  }

  drawSources() {
    const count = this.sources.length / 2 / this.frames;
    this.project(this.sources, this.frame, count).forEach(([x, y], model) => {
      this.trace(x, y, 13, [[0, -1], [1, 0], [0, 1], [-1, 0]]);
      this.paint(this.data.colours[this.shade(FIRST + model)], INK, 1.5);
      this.drawNumber(FIRST + model, x, y, 12);
    });
  }

  drawAgent(agent, growth = 1) {
    const [x, y] = this.spots[agent], [inner, outer] = this.codes(agent);
    const anchor = agent === this.data.anchor;
    const square = anchor ? [[-1, -1], [1, -1], [1, 1], [-1, 1]] : null;
    const radius = growth * (anchor ? Math.max(1.15 * this.radius, 8) : this.radius);
    const picked = this.pickedCode === null || [inner, outer].includes(this.pickedCode);
    const colour = (code) => this.data.colours[this.shade(code)];
    this.pen.globalAlpha = picked ? 1 : 0.12;
    if (outer !== BLANK || anchor) {
      const bold = anchor || growth > 1;
      this.trace(x, y, radius, square);
      this.paint(colour(outer), bold ? INK : "#fff", bold ? 1.6 : radius / 12);
    }
    this.trace(x, y, (radius < 7 ? 0.5 : 0.62) * radius, square);
    this.paint(colour(inner), inner === BLANK ? "#8993a1" : "#fff", radius / 11);
    if (this.data.noun && inner >= FIRST && radius >= 8.5) this.drawNumber(inner, x, y, 0.9 * radius);
    this.pen.globalAlpha = 1;
  }

  drawMarks() {
    const { pen, radius, data } = this;
    for (const [agents, a, b] of [[data.failed, 1, 1], [data.liars, 1.4, 0]]) {
      for (const agent of agents) {
        this.trace(...this.spots[agent], radius, [[-a, -b], [a, b], [0, 0], [b, -a], [-b, a], [0, 0]]);
        this.paint(null, "#fff", 4);
        this.paint(null, INK, 2);
      }
    }
    const few = data.dissenters.length <= MOST_LABELS;
    // Many marks would hide the camps while they form.
    if (!this.markDissenters || (!few && this.frame < this.frames - 1)) return;
    const size = few ? 5.5 : 0.36 * radius;
    for (const agent of data.dissenters) {
      const [x, y] = this.spots[agent];
      this.trace(x + 0.8 * radius, y - 0.8 * radius, size, [[0, -1.15], [1, 0.7], [-1, 0.7]]);
      this.paint(null, "#fff", size / 3);
      this.paint(INK);
    }
    Object.assign(pen, { font: "12px sans-serif", textAlign: "left", textBaseline: "top" });
    const taken = [];
    if (few) data.dissenters.forEach((agent) => this.drawName(agent, taken));
  }

  // Takes the first side of the agent that is on the map and free of other names.
  drawName(agent, taken) {
    const pen = this.pen, [x, y] = this.spots[agent], name = this.data.names[agent];
    const width = Math.min(pen.measureText(name).width, 200), gap = this.radius + 4;
    const sides = [[gap + 3, -5], [-gap - width, -5], [-width / 2, gap], [-width / 2, -gap - 14]];
    const free = sides
      .map(([dx, dy]) => [x + dx, y + dy])
      .filter(([left, top]) => left > 0 && left + width < this.width && top > 0 && top + 13 < this.height)
      .filter(([left, top]) => !taken.some(([l, t, w]) => left < l + w && l < left + width && Math.abs(top - t) < 13));
    const covers = ([left, top]) => this.spots.filter(
      ([sx, sy]) => Math.abs(sx - left - width / 2) < width / 2 + this.radius && Math.abs(sy - top - 6) < 6 + this.radius,
    ).length;
    const [best] = free.sort((a, b) => covers(a) - covers(b));
    if (!best) return;
    taken.push([...best, width]);
    Object.assign(pen, { fillStyle: INK, strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
    pen.strokeText(name, ...best, width);
    pen.fillText(name, ...best, width);
  }
}
