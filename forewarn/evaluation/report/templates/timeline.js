// Draws the enclosing figure's timeline. Each point is the highest value among some rows.
(() => {
  const figure = document.currentScript.parentElement;
  const data = JSON.parse(figure.querySelector('script[type="application/json"]').textContent);
  const canvas = figure.querySelector("canvas");
  const readout = figure.querySelector("output");
  const menu = figure.querySelector("select");
  const pen = canvas.getContext("2d");

  const LEFT = 52, RIGHT = 8, TITLE = 22, PANEL = 104, FOOT = 40, FEWEST_POINTS = 12;
  const INK = "#39424b", GRID = "#e4e8ec", ALARM = "#fbe3df";

  const decode = (text, Type) => new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  const positions = decode(data.positions, Float64Array);
  const alarm = decode(data.alarm, Uint8Array);
  const causes = decode(data.causes, Int32Array);
  const panels = data.panels.map((panel) => ({ ...panel, values: decode(panel.values, Float32Array) }));
  const breaks = new Set(data.breaks);
  const count = positions.length;
  const height = panels.length * (TITLE + PANEL) + FOOT;
  let first = 0, last = count, width = 0, dragStart = null, pointer = null;

  const xOf = (point) => LEFT + ((point - first) / (last - first)) * (width - LEFT - RIGHT);
  const pointAt = (x) => {
    const point = Math.floor(first + ((x - LEFT) / (width - LEFT - RIGHT)) * (last - first));
    return Math.max(first, Math.min(last - 1, point));
  };
  const runAt = (point) => data.runs.findLast((run) => run.start <= point);
  const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
  const shown = (value) =>
    Number.isNaN(value) ? "no data" : value && Math.abs(value) < 1e-3 ? value.toExponential(1) : compact.format(value);
  const moment = (point) =>
    data.timed
      ? new Date(positions[point]).toISOString().slice(0, data.seconds ? 19 : 16).replace("T", " ")
      : `row ${positions[point].toLocaleString("en")}`;

  function line(x1, y1, x2, y2, colour, dash = []) {
    pen.strokeStyle = colour;
    pen.setLineDash(dash);
    pen.beginPath();
    pen.moveTo(x1, y1);
    pen.lineTo(x2, y2);
    pen.stroke();
    pen.setLineDash([]);
  }

  function label(text, x, y, align, colour = INK) {
    pen.fillStyle = colour;
    pen.textAlign = align;
    pen.fillText(text, x, y);
  }

  // The points in view, in groups no narrower than a pixel.
  function pixelColumns() {
    const size = Math.ceil((last - first) / (width - LEFT - RIGHT));
    const groups = Math.ceil((last - first) / size);
    return Array.from({ length: groups }, (_, n) => [first + n * size, Math.min(last, first + (n + 1) * size)]);
  }

  function drawCurve(values, yOf) {
    pen.beginPath();
    for (let point = first, joined = false; point < last; point++) {
      const known = !Number.isNaN(values[point]);
      if (known) pen[joined && !breaks.has(point) ? "lineTo" : "moveTo"](xOf(point + 0.5), yOf(values[point]));
      joined = known;
    }
    pen.stroke();
  }

  // A path through thousands of points takes a browser seconds to stroke.
  function drawRanges(values, columns, yOf) {
    for (const [start, stop] of columns) {
      const known = values.subarray(Math.max(first, start - 1), stop).filter((value) => !Number.isNaN(value));
      if (!known.length) continue;
      const [top, bottom] = [yOf(Math.max(...known)), yOf(Math.min(...known))];
      pen.fillRect(xOf(start), top - 0.5, xOf(stop) - xOf(start), bottom - top + 1);
    }
  }

  function drawPanel(panel, top) {
    const scale = panel.log ? Math.log10 : (value) => value;
    const [low, high] = [panel.ticks[0], panel.ticks.at(-1)];
    const yOf = (value) =>
      top + PANEL * (1 - (scale(Math.min(Math.max(value, low), high)) - scale(low)) / (scale(high) - scale(low)));
    const columns = pixelColumns();
    pen.fillStyle = ALARM;
    for (const [start, stop] of columns) {
      const left = Math.floor(xOf(start));
      if (alarm.subarray(start, stop).includes(1)) pen.fillRect(left, top, Math.ceil(xOf(stop)) - left, PANEL);
    }
    for (const tick of panel.ticks) {
      line(LEFT, yOf(tick), width - RIGHT, yOf(tick), GRID);
      label(shown(tick), LEFT - 6, yOf(tick) + 4, "right");
    }
    const visibleBreaks = data.breaks.filter((start) => start > first && start < last);
    if (visibleBreaks.length < width / 8) {
      for (const start of visibleBreaks) line(xOf(start), top, xOf(start), top + PANEL, "#b4bcc4");
    }
    pen.strokeStyle = pen.fillStyle = panel.colour;
    if (columns.length < last - first) drawRanges(panel.values, columns, yOf);
    else drawCurve(panel.values, yOf);
    for (const [name, value] of panel.marks) {
      line(LEFT, yOf(value), width - RIGHT, yOf(value), INK, [4, 3]);
      label(name, LEFT + 4, yOf(value) - 3, "left");
    }
    label(panel.title, LEFT, top - 6, "left", panel.colour);
  }

  function drawAxis() {
    const ticks = Math.max(1, Math.floor(width / 190));
    for (let tick = 0; tick <= ticks; tick++) {
      const point = Math.min(last - 1, Math.round(first + (tick / ticks) * (last - first)));
      const align = tick === 0 ? "left" : tick === ticks ? "right" : "center";
      label(moment(point), xOf(point + 0.5), height - FOOT + 16, align);
      if (data.runs.length > 1) label(runAt(point).name.slice(-24), xOf(point + 0.5), height - FOOT + 31, align);
    }
  }

  function draw() {
    width = canvas.clientWidth;
    const density = Math.max(devicePixelRatio, 2); // Sharp on paper too.
    Object.assign(canvas, { width: width * density, height: height * density });
    canvas.style.height = `${height}px`;
    pen.scale(density, density);
    pen.font = "12px system-ui, sans-serif";
    panels.forEach((panel, index) => drawPanel(panel, TITLE + index * (TITLE + PANEL)));
    drawAxis();
    figure.dataset.shown = `${first}-${last}`;
    if (pointer === null) return;
    line(pointer, TITLE, pointer, height - FOOT, INK);
    pen.fillStyle = "#1f6fb233";
    if (dragStart !== null) pen.fillRect(dragStart, TITLE, pointer - dragStart, height - FOOT - TITLE);
  }

  function describe(point) {
    const place = data.runs.length > 1 ? `${runAt(point).name}, ${moment(point)}` : moment(point);
    const values = panels.map((panel) => `${panel.name} ${shown(panel.values[point])}`).join(", ");
    const episode = data.episodes.find(({ start, stop }) => start <= point && point < stop);
    const cause = episode?.causes || data.tags[causes[point]] || "no usable data";
    readout.textContent = `${place}: ${values}. ${alarm[point] ? `Alarm on, from ${cause}.` : "No alarm."}`;
  }

  function show(start, stop) {
    const span = Math.min(count, Math.max(FEWEST_POINTS, Math.round(stop - start)));
    first = Math.max(0, Math.min(count - span, Math.round((start + stop - span) / 2)));
    last = first + span;
    draw();
  }

  function onPointer(event) {
    pointer = Math.max(LEFT, Math.min(width - RIGHT, event.offsetX));
    describe(pointAt(pointer));
    draw();
  }

  canvas.addEventListener("pointermove", onPointer);
  canvas.addEventListener("pointerdown", (event) => {
    onPointer(event);
    dragStart = pointer;
  });
  canvas.addEventListener("pointerup", () => {
    const [from, to] = [dragStart ?? pointer, pointer].sort((a, b) => a - b);
    dragStart = null;
    if (to - from < 6) return;
    pointer = null;
    show(pointAt(from), pointAt(to) + 1);
  });
  canvas.addEventListener("pointerleave", () => {
    pointer = dragStart = null;
    draw();
  });
  canvas.addEventListener("dblclick", () => show(0, count));
  for (const button of figure.querySelectorAll("button")) {
    button.addEventListener("click", () => {
      const centre = (first + last) / 2 + (button.dataset.pan ?? 0) * (last - first);
      const span = (button.dataset.zoom ?? 1) * (last - first);
      show(centre - span / 2, centre + span / 2);
    });
  }
  for (const view of data.views) menu.add(new Option(view.name));
  menu.addEventListener("change", () => show(data.views[menu.selectedIndex].start, data.views[menu.selectedIndex].stop));
  figure.querySelector(".controls").hidden = false;
  menu.selectedIndex = data.opening;
  menu.dispatchEvent(new Event("change"));
  addEventListener("resize", draw);
})();
