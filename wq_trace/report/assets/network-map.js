/** A pipe network on a canvas. Nodes and links are referred to by position. */
export class NetworkMap {
  static INK = "#17212b";
  static MAX_ZOOM = 1e5;
  static FRAME_BUDGET_MS = 12;
  /** The width and height that the zoom buttons take at the top right. The whole network is drawn clear of them. */
  static BUTTONS = [38, 110];

  /** Outlines in units of the symbol's radius. */
  static SHAPES = {
    reservoir: [[-1.2, -0.8], [1.2, -0.8], [0.7, 0.8], [-0.7, 0.8]],
    tank: [[-0.8, -1], [0.8, -1], [0.8, 1], [-0.8, 1]],
    valve: [[-0.9, -0.6], [0.9, 0.6], [0.9, -0.6], [-0.9, 0.6]],
    low: [[-1, -0.75], [1, -0.75], [0, 1.05]],
    high: [[-1, 0.75], [1, 0.75], [0, -1.05]],
    unsettled: [[0, -1.25], [1.25, 0], [0, 1.25], [-1.25, 0]],
    cut_off: [[-1.5, -0.6], [1.5, -0.6], [1.5, 0.6], [-1.5, 0.6]],
  };

  /** Replace every packed array inside `data` with a typed array. */
  static unpack(data) {
    if (data === null || typeof data !== "object" || ArrayBuffer.isView(data)) return data;
    if (data.dtype && "base64" in data) {
      const text = atob(data.base64), bytes = new Uint8Array(text.length);
      for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
      return new { u1: Uint8Array, u2: Uint16Array, i4: Int32Array, f4: Float32Array, f8: Float64Array }[data.dtype](bytes.buffer);
    }
    for (const key of Array.isArray(data) ? data.keys() : Object.keys(data)) data[key] = NetworkMap.unpack(data[key]);
    return data;
  }

  /** Draw one symbol. Legends use this too, so they cannot differ from the map. */
  static symbol(pen, shape, x, y, radius, fill = "#fff") {
    pen.beginPath();
    if (shape === "stagnant") {
      const r = radius * 0.65;
      pen.moveTo(x - r, y - r); pen.lineTo(x + r, y + r);
      pen.moveTo(x - r, y + r); pen.lineTo(x + r, y - r);
    } else if (NetworkMap.SHAPES[shape]) {
      for (const [dx, dy] of NetworkMap.SHAPES[shape]) pen.lineTo(x + dx * radius, y + dy * radius);
      pen.closePath();
    } else {
      pen.arc(x, y, radius * 0.85, 0, 2 * Math.PI);
    }
    pen.fillStyle = fill;
    pen.strokeStyle = shape === "stagnant" ? "#66707a" : NetworkMap.INK;
    pen.lineWidth = Math.min(1.4, radius / 4.5);
    pen.fill();
    pen.stroke();
    if (shape === "pump") {
      pen.fillStyle = NetworkMap.INK;
      pen.font = `bold ${radius * 1.2}px sans-serif`;
      pen.textAlign = "center";
      pen.fillText("P", x, y + radius * 0.43);
    }
  }

  #scale = { edges: [], colours: [], no_value: "#b4bac1" };
  #nodeClass; #nodesByClass; #segmentsByClass;
  #markers = []; #highlight = []; #idle = null; #values = null; #linkValues = null;
  #hovered = -1; #frame = 0; #settle = 0; #painted = null; #paintMs = 0; #extent = [0, 0];
  #painters = [];

  constructor(container, geometry, { onHover = () => {}, onSelect = () => {} } = {}) {
    if (geometry.version !== 1) throw new Error(`Unknown geometry version ${geometry.version}`);
    Object.assign(this, { geometry: NetworkMap.unpack(geometry), onHover, onSelect, selected: -1 });
    for (const points of [geometry.nodeXY, geometry.segments])
      for (let i = 0; i < points.length; i++) this.#extent[i % 2] = Math.max(this.#extent[i % 2], points[i]);
    this.view = { x: this.#extent[0] / 2, y: this.#extent[1] / 2, zoom: 1 };
    // The network is painted once and slid about under the overlay, which takes the input.
    this.picture = document.createElement("canvas");
    this.overlay = document.createElement("canvas");
    for (const canvas of [this.picture, this.overlay])
      canvas.style.cssText = "position:absolute;inset:0;width:100%;height:100%;touch-action:none;outline-offset:-2px";
    this.picture.style.willChange = "transform";
    Object.assign(this.overlay, { tabIndex: 0, role: "application" });
    this.overlay.ariaLabel = "Network map. Arrow keys pan, plus and minus zoom, 0 shows all, Enter selects the middle node.";
    container.style.overflow = "hidden";
    container.prepend(this.picture, this.overlay);
    this.#listen();
    this.#resize();
    this.setValues(null);
    new ResizeObserver(() => this.#resize()).observe(container);
  }

  /** Colour by one value a node. Each half of a link takes its node's colour unless `linkValues` is given. */
  setValues(values, scale = this.#scale, linkValues = null) {
    this.#values = values; this.#scale = scale; this.#linkValues = linkValues;
    const { nodeIds, segmentNode, segmentLink } = this.geometry;
    const classify = (value) => {
      if (!Number.isFinite(value)) return 0;
      let index = 0;
      while (index < scale.edges.length && value >= scale.edges[index]) index++;
      return index + 1;
    };
    const group = (count, classOf) => {
      const groups = Array.from({ length: scale.colours.length + 1 }, () => []);
      for (let i = 0; i < count; i++) groups[classOf(i)].push(i);
      return groups;
    };
    this.#nodeClass = new Uint8Array(nodeIds.length).map((_, node) => classify(values?.[node]));
    this.#nodesByClass = group(nodeIds.length, (node) => this.#nodeClass[node]);
    this.#segmentsByClass = group(segmentNode.length, (i) => {
      if (this.#idle?.has(segmentLink[i])) return 0;
      return linkValues ? classify(linkValues[segmentLink[i]]) : this.#nodeClass[segmentNode[i]];
    });
    this.#repaint();
  }

  /** Links to draw without colour, such as closed ones. */
  setIdleLinks(links) { this.#idle = new Set(links); this.setValues(this.#values, this.#scale, this.#linkValues); }

  /** A list of {shape, nodes, fill, size, named}. Without `fill`, a marker has its node's colour. */
  setMarkers(markers) { this.#markers = markers; this.#repaint(); }

  highlightLinks(links) {
    const chosen = new Set(links);
    this.#highlight = [];
    this.geometry.segmentLink.forEach((link, i) => chosen.has(link) && this.#highlight.push(i));
    this.#repaint();
  }

  /** Call `painter(pen)` in every frame, to draw over the network or to follow the view. */
  onDraw(painter) { this.#painters.push(painter); this.#schedule(); }

  redraw() { this.#schedule(); }

  select(node) { this.selected = node; this.#schedule(); this.onSelect(node); }

  /** Centre on a node, close enough to tell it from its neighbours, and select it. */
  goTo(node) {
    const { nodeXY, nodeIds } = this.geometry;
    const zoom = Math.max(this.view.zoom, Math.sqrt(nodeIds.length) / 10);
    this.view = { x: nodeXY[2 * node], y: nodeXY[2 * node + 1], zoom };
    this.select(node);
  }

  fit() { this.view = { x: this.#extent[0] / 2, y: this.#extent[1] / 2, zoom: 1 }; this.#schedule(); }

  panBy(dx, dy) { this.view.x -= dx / this.#pixels; this.view.y += dy / this.#pixels; this.#schedule(); }

  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    this.panBy(this.width / 2 - x, this.height / 2 - y);
    this.view.zoom = Math.min(NetworkMap.MAX_ZOOM, Math.max(0.5, this.view.zoom * factor));
    this.panBy(x - this.width / 2, y - this.height / 2);
  }

  /** The present view on a canvas of its own, for printing, which does not wait for the next frame. */
  snapshot() {
    this.#paint();
    const copy = Object.assign(document.createElement("canvas"), { width: this.picture.width, height: this.picture.height });
    if (copy.width && copy.height) copy.getContext("2d").drawImage(this.picture, 0, 0);
    return copy;
  }

  /** A node's place in pixels from the container's top left. */
  position(node) { return this.#project(this.geometry.nodeXY, node); }

  /** The same for any point in the geometry's coordinates. */
  pixel(x, y) { return this.#project([x, y], 0); }

  /** The nearest node within `reach` pixels, or -1. */
  nodeAt(x, y, reach = 14) {
    const xy = this.geometry.nodeXY, k = this.#pixels;
    const atX = this.view.x + (x - this.width / 2) / k, atY = this.view.y - (y - this.height / 2) / k;
    let found = -1, best = (reach / k) ** 2;
    for (let i = 0; i < xy.length; i += 2) {
      const distance = (xy[i] - atX) ** 2 + (xy[i + 1] - atY) ** 2;
      if (distance <= best) { best = distance; found = i / 2; }
    }
    return found;
  }

  get #pixels() {
    const room = (length, extent) => Math.max(length, 40) / Math.max(extent, 1e-3);
    return this.view.zoom * Math.min(room(this.width - 2 * (NetworkMap.BUTTONS[0] + 8), this.#extent[0]), room(this.height - 80, this.#extent[1]));
  }

  #project(xy, i) {
    const k = this.#pixels;
    return [(xy[2 * i] - this.view.x) * k + this.width / 2, (this.view.y - xy[2 * i + 1]) * k + this.height / 2];
  }

  #resize() {
    const { clientWidth: width, clientHeight: height } = this.overlay, ratio = devicePixelRatio;
    if (width === this.width && height === this.height && ratio === this.ratio) return;
    Object.assign(this, { width, height, ratio });
    for (const canvas of [this.picture, this.overlay]) {
      Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
      canvas.getContext("2d").scale(ratio, ratio);
    }
    this.#repaint();
  }

  #repaint() { this.#painted = null; this.#schedule(); }

  #schedule() { if (!this.#frame) this.#frame = requestAnimationFrame(() => { this.#frame = 0; this.#draw(); }); }

  #draw() {
    const was = this.#painted, now = this.view, k = this.#pixels;
    const moved = was && (was.x !== now.x || was.y !== now.y || was.zoom !== now.zoom);
    clearTimeout(this.#settle);
    if (!was || (moved && this.#paintMs < NetworkMap.FRAME_BUDGET_MS)) {
      this.#paint();
    } else if (moved) {
      const shift = `translate(${(was.x - now.x) * k}px,${(now.y - was.y) * k}px)`;
      this.picture.style.transform = `${shift} scale(${now.zoom / was.zoom})`;
      this.#settle = setTimeout(() => this.#repaint(), 140);
    }
    const pen = this.overlay.getContext("2d");
    pen.clearRect(0, 0, this.width, this.height);
    for (const painter of this.#painters) { pen.save(); painter(pen); pen.restore(); }
    for (const [node, width] of [[this.#hovered, 1.5], [this.selected, 3]]) {
      if (node < 0) continue;
      pen.beginPath();
      pen.arc(...this.position(node), 13, 0, 2 * Math.PI);
      Object.assign(pen, { lineWidth: width, strokeStyle: NetworkMap.INK }).stroke();
    }
  }

  #paint() {
    const began = performance.now(), pen = this.picture.getContext("2d"), { width, height } = this;
    const { nodeXY, nodeKind, nodeIds, segments, fittingXY, fittingKind } = this.geometry;
    const k = this.#pixels, left = width / 2 - this.view.x * k, top = height / 2 + this.view.y * k;
    const colours = [this.#scale.no_value, ...this.#scale.colours];
    const inView = (x, y) => x > -20 && y > -20 && x < width + 20 && y < height + 20;
    const visible = [];
    for (let i = 0; i < nodeIds.length; i++)
      if (inView(left + nodeXY[2 * i] * k, top - nodeXY[2 * i + 1] * k)) visible.push(i);
    const radius = Math.min(5, Math.sqrt((width * height) / (visible.length + 1)) / 13);

    let drawn = 0;
    const stroke = (chosen, strokeStyle, lineWidth) => {
      Object.assign(pen, { strokeStyle, lineWidth, lineCap: lineWidth > 1 ? "round" : "butt" }).beginPath();
      for (const i of chosen) {
        const x0 = left + segments[4 * i] * k, y0 = top - segments[4 * i + 1] * k;
        const x1 = left + segments[4 * i + 2] * k, y1 = top - segments[4 * i + 3] * k;
        if (Math.max(x0, x1) < 0 || Math.max(y0, y1) < 0 || Math.min(x0, x1) > width || Math.min(y0, y1) > height) continue;
        pen.moveTo(x0, y0); pen.lineTo(x1, y1);
        // Browsers fill many short paths much faster than one long one.
        if (++drawn % 128 === 0) { pen.stroke(); pen.beginPath(); }
      }
      pen.stroke();
    };
    const mark = (shape, xy, i, size, fill) => {
      const x = left + xy[2 * i] * k, y = top - xy[2 * i + 1] * k;
      if (inView(x, y)) { NetworkMap.symbol(pen, shape, x, y, size, fill); drawn += 4; }
    };

    pen.clearRect(0, 0, width, height);
    stroke(this.#highlight, "#ffe066", 6 + radius);
    this.#segmentsByClass.forEach((chosen, index) => stroke(chosen, colours[index], Math.max(1, radius * 0.7)));
    this.#nodesByClass.forEach((nodes, index) => {
      pen.fillStyle = colours[index];
      for (const node of nodes) {
        const x = left + nodeXY[2 * node] * k, y = top - nodeXY[2 * node + 1] * k;
        if (!inView(x, y)) continue;
        if (radius < 1.5) pen.fillRect(x - 0.75, y - 0.75, 1.5, 1.5);
        else { pen.beginPath(); pen.arc(x, y, radius, 0, 2 * Math.PI); pen.fill(); }
      }
    });
    const size = Math.max(3.2, radius * 1.5), large = Math.max(7.5, radius * 2.1);
    fittingKind.forEach((kind, i) => {
      if (kind === 1) mark("pump", fittingXY, i, large * 0.85);
      else if (radius >= 1.5) mark("valve", fittingXY, i, size);
    });
    for (const { shape, nodes, fill, size: ownSize } of this.#markers) {
      // One marker to a spot: thousands on top of each other would hide the network.
      const taken = new Set(), cell = radius < 1.5 && !ownSize ? size * 3 : size;
      for (const node of nodes) {
        const spot = Math.round((nodeXY[2 * node] * k) / cell) * 1e8 + Math.round((nodeXY[2 * node + 1] * k) / cell);
        if (!taken.has(spot)) mark(shape, nodeXY, node, ownSize ?? size, fill ?? colours[this.#nodeClass[node]]);
        taken.add(spot);
      }
    }
    for (const node of visible)
      if (nodeKind[node]) mark(nodeKind[node] === 1 ? "reservoir" : "tank", nodeXY, node, large, colours[this.#nodeClass[node]]);
    for (const { shape, nodes, fill } of this.#markers)
      for (const node of nodes) if (nodeKind[node]) mark(shape, nodeXY, node, size * 0.75, fill ?? colours[this.#nodeClass[node]]);
    // Names are drawn where they leave the network in sight. Those that come later have the first claim to room.
    const few = (nodes) => (nodes.length <= Math.min(60, (width * height) / 6000) ? nodes : null), isSeen = (node) => inView(...this.position(node));
    const asked = this.#markers.flatMap((marker) => (marker.named ? [...marker.nodes] : []));
    this.#label(pen, [few(visible), few(visible.filter((node) => nodeKind[node])), few([...this.geometry.sites ?? []].filter(isSeen)), asked.filter(isSeen)].flatMap((nodes) => nodes ?? []));

    this.picture.style.transform = "";
    this.#painted = { ...this.view };
    // The browser rasterises later, so the clock alone understates the cost.
    this.#paintMs = Math.max(performance.now() - began, drawn / 200);
  }

  #label(pen, nodes) {
    Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "left", lineWidth: 3, lineJoin: "round" });
    Object.assign(pen, { strokeStyle: "#fff", fillStyle: NetworkMap.INK });
    // A name keeps clear of the markers that asked to be named, moving to the other side if it must.
    const boxes = this.#markers.filter(({ named }) => named).flatMap((marker) => [...marker.nodes])
      .map((node) => this.position(node)).map(([x, y]) => ({ x: x - 9, y: y + 4, length: 18 }));
    const mayMove = boxes.length > 0;
    for (const node of new Set(nodes.reverse())) {
      const text = this.geometry.nodeIds[node], length = pen.measureText(text).width, [atX, atY] = this.position(node);
      const right = atX + 12, left = atX - 12 - length, y = atY - 10;
      const edge = this.width - (y < NetworkMap.BUTTONS[1] + 12 ? NetworkMap.BUTTONS[0] : 0);
      const sides = right + length > edge ? [left] : mayMove && left >= 0 ? [right, left] : [right];
      const x = sides.find((x) => !boxes.some((box) => Math.abs(box.y - y) < 13 && x < box.x + box.length && box.x < x + length));
      if (x === undefined) continue;
      boxes.push({ x, y, length });
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    }
  }

  #listen() {
    const canvas = this.overlay, pointers = new Map();
    let travel = 0;
    const hover = (node, x, y) => {
      canvas.style.cursor = node < 0 ? "grab" : "pointer";
      if (node !== this.#hovered) { this.#hovered = node; this.#schedule(); }
      this.onHover(node, x, y);
    };
    canvas.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      travel = pointers.size ? Infinity : 0;
      pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    });
    canvas.addEventListener("pointermove", ({ pointerId, offsetX: x, offsetY: y }) => {
      if (!pointers.has(pointerId)) return hover(this.nodeAt(x, y), x, y);
      const [fromX, fromY] = pointers.get(pointerId), other = [...pointers].find(([id]) => id !== pointerId)?.[1];
      pointers.set(pointerId, [x, y]);
      travel += Math.hypot(x - fromX, y - fromY);
      hover(-1);
      this.panBy((x - fromX) / pointers.size, (y - fromY) / pointers.size);
      if (!other) return;
      const gap = (atX, atY) => Math.max(1, Math.hypot(atX - other[0], atY - other[1]));
      this.zoomBy(gap(x, y) / gap(fromX, fromY), (x + other[0]) / 2, (y + other[1]) / 2);
    });
    canvas.addEventListener("pointerup", ({ pointerId, pointerType, offsetX, offsetY }) => {
      if (pointers.delete(pointerId) && travel < 6) this.select(this.nodeAt(offsetX, offsetY, pointerType === "touch" ? 24 : 14));
    });
    canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
    canvas.addEventListener("pointerleave", () => hover(-1));
    canvas.addEventListener("dblclick", (event) => this.zoomBy(2, event.offsetX, event.offsetY));
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      hover(-1);
      this.zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), event.offsetX, event.offsetY);
    }, { passive: false });
    const keys = {
      ArrowLeft: () => this.panBy(60, 0), ArrowRight: () => this.panBy(-60, 0),
      ArrowUp: () => this.panBy(0, 60), ArrowDown: () => this.panBy(0, -60),
      "+": () => this.zoomBy(1.5), "=": () => this.zoomBy(1.5), "-": () => this.zoomBy(1 / 1.5), 0: () => this.fit(),
      Enter: () => this.select(this.nodeAt(this.width / 2, this.height / 2, Infinity)), Escape: () => this.select(-1),
    };
    canvas.addEventListener("keydown", (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    });
  }
}
