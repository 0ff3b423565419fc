import { LineChart } from "./line-chart.js";

/** The report times that map_series.py packs, and the slider that moves through them. */
export class Timeline {
  /** What each code stands for. A code past the end is no value. */
  static LEVELS = Float64Array.from({ length: 64000 }, (_, code) =>
    (code < 1000 ? code : (1000 + ((code - 1000) % 9000)) * 10 ** Math.floor((code - 1000) / 9000)) / 1e4);

  #series; #slider; #button; #output; #onMove; #nodes; #timer = 0;

  constructor(bar, series, nodeCount, onMove) {
    if (series.version !== 1) throw new Error(`Unknown series version ${series.version}`);
    this.#series = series; this.#nodes = nodeCount; this.#onMove = onMove;
    this.hours = series.hours;
    [this.#slider, this.#button, this.#output] = ["input", "#play", "#clock"].map((part) => bar.querySelector(part));
    this.#slider.max = this.hours.length - 1;
    this.#slider.value = series.firstShown;
    this.#slider.oninput = () => this.goTo(this.frame);
    this.#slider.onkeydown = (event) => { if (event.key === " ") { event.preventDefault(); this.#button.click(); } };
    this.#button.onclick = () => (this.#timer ? this.pause() : this.#play());
    this.#writeLabel();
  }

  get frame() { return this.#slider.valueAsNumber; }

  get hour() { return this.hours[this.frame]; }

  goTo(frame) { this.pause(); this.#move(frame); }

  pause() { clearTimeout(this.#timer); this.#timer = 0; this.#button.textContent = "Play"; }

  value(quantity, node, frame = this.frame) {
    return Timeline.LEVELS[this.#series.codes[quantity][frame * this.#nodes + node]] ?? NaN;
  }

  /** A layer like `worst`, with the values and markers of the slider's time. */
  layer(worst) {
    const { quantity, name, unit } = worst, { low, high } = this.#series.limits[quantity], frame = this.frame;
    const values = new Float64Array(this.#nodes), outside = { low: [], high: [] };
    for (let node = 0; node < values.length; node++) {
      const value = (values[node] = this.value(quantity, node, frame));
      if (value < (low ?? -Infinity)) outside.low.push(node);
      if (value > (high ?? Infinity)) outside.high.push(node);
    }
    const markers = worst.markers.map((marker) => ({ ...marker, nodes: outside[marker.shape] }));
    return { ...worst, statistic: "hour", title: `${name} (${unit})`, values, markers };
  }

  /** Days are counted from 1 and turn at midnight. */
  label(hour = this.hour) {
    const { day, clock } = this.#when(hour);
    return `Day ${day}, ${clock}`;
  }

  chart(container, { quantity, name }, node, formatY) {
    const { hours } = this, span = hours.at(-1) - hours[0], start = this.#series.startClockS / 3600;
    const step = [0.25, 0.5, 1, 2, 3, 6, 12].find((length) => span <= 4.5 * length) ?? 24 * Math.ceil(span / 120);
    const limits = Object.values(this.#series.limits[quantity]).filter((value) => value !== null);
    return new LineChart(container, {
      label: `${name} over time`,
      height: 96,
      series: [{ x: hours, y: hours.map((_, frame) => this.value(quantity, node, frame)) }],
      limits: limits.map((value) => ({ value, label: `limit ${value}` })),
      xTicks: LineChart.multiples(hours[0] + start, hours.at(-1) + start, step).map((tick) => tick - start),
      formatTick: (hour) => {
        const { day, clock } = this.#when(hour);
        return clock === "00:00" ? `Day ${day}` : clock;
      },
      formatX: (hour) => this.label(hour),
      formatY,
      onPick: (frame) => this.goTo(frame),
    });
  }

  #when(hour) {
    const minutes = Math.round(hour * 60 + this.#series.startClockS / 60);
    const clock = [Math.floor(minutes / 60) % 24, minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
    return { day: Math.floor(minutes / 1440) + 1, clock };
  }

  #writeLabel() {
    this.#output.textContent = this.#slider.ariaValueText = `${this.label()} (hour ${Number(this.hour.toFixed(2))})`;
  }

  #move(frame) { this.#slider.value = frame; this.#writeLabel(); this.#onMove(); }

  #play(frame = this.frame) {
    this.#button.textContent = "Pause";
    this.#move(frame);
    const delayMs = Math.min(500, Math.max(100, 12000 / this.hours.length));
    this.#timer = setTimeout(() => this.#play((frame + 1) % this.hours.length), delayMs);
  }
}
