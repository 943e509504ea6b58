// The console's canvases. Each is drawn at the size that it has on the screen, so its text can be read.
const DEGREES = 180 / Math.PI;
const WINDOW_S = 60;
// A table's view is drawn with this many pixels to one of the page.
const TABLE_PIXELS = 1.6;

function resize(canvas, width, height) {
  [width, height] = [Math.round(width), Math.round(height)];
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
}

// Gives the view, or null if there is nothing to draw yet.
function drawTable(canvas, scenario, vehicles, zones) {
  const trailOf = ({ history }) => [1, 2].map((column) => history.map((row) => row[column]));
  const [size, width] = [scenario?.table?.size_m, scenario?.vehicle?.width_m ?? 0.1];
  const trails = Object.values(vehicles).map(trailOf);
  const [xs, ys] = [0, 1].map((axis) => (size ? [0, size[axis]] : trails.flatMap((trail) => trail[axis])));
  if (!xs.length) return null;
  const shape = size ? (size[1] + 2 * width) / (size[0] + 2 * width) : 0.8;
  const height = Math.min(Math.max(shape, 0.5) * canvas.clientWidth, 0.72 * document.documentElement.clientHeight);
  resize(canvas, TABLE_PIXELS * canvas.clientWidth, TABLE_PIXELS * height);
  const view = new TableView(canvas, xs, ys, width);
  view.begin();
  if (size) {
    view.edge(size).stroke(COLOURS.grey, 4);
    view.edge(size, width / Math.SQRT2 + scenario.limits.fence_margin_m).stroke(COLOURS.red, 2, [10, 10]);
  }
  zones.forEach((zone) => view.zone(zone, zone.angles?.[0] ?? 0));
  Object.entries(vehicles).forEach(([name, { pose, reference, goal, valves, swivels, settings }], index) => {
    const own = settings?.width_m ?? width;
    view.path(trails[index]).stroke(COLOURS.blue, 3);
    if (goal.position_m) view.circle(goal.position_m, 16 / view.scale).stroke(COLOURS.orange, 3, [5, 5]);
    if (reference) view.circle(reference, own / 12).stroke(COLOURS.orange, 4);
    if (pose) view.vehicle(pose, own, settings?.thrusters ?? [], valves, swivels);
    if (pose && name) view.label([pose[0] - own / 2, pose[1] + own / 2], name);
  });
  return view;
}

// The last minute of one column of a vehicle's history.
function drawPlot(canvas, [label, column, scale], { history, t_s }) {
  const [width, height, pen] = [canvas.clientWidth, canvas.clientHeight, canvas.getContext("2d")];
  const [left, top, bottom] = [46, 28, height - 22];
  const rows = history.filter((row) => row[column] !== null && t_s - row[0] <= WINDOW_S);
  const values = rows.map((row) => row[column] * scale);
  const low = Math.min(0, ...values);
  const high = Math.max(0, ...values) || (low ? 0 : 1);
  const pixelX = (ageS) => width - (ageS / WINDOW_S) * (width - left);
  const pixelY = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);
  const write = (text, x, y, textAlign, fillStyle = COLOURS.grey) =>
    Object.assign(pen, { textAlign, fillStyle }).fillText(text, x, y);
  const rule = (...box) => Object.assign(pen, { fillStyle: "#dde2e8" }).fillRect(...box);
  resize(canvas, devicePixelRatio * width, devicePixelRatio * height);
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = "600 14px system-ui, sans-serif";
  write(`${label}${values.length ? `: ${+values.at(-1).toPrecision(3)}` : ""}`, 0, 15, "left", COLOURS.ink);
  pen.font = "12px system-ui, sans-serif";
  for (const value of [low, 0, high]) rule(left, pixelY(value), width - left, 1);
  for (const value of [low, high]) write(+value.toPrecision(2), left - 5, pixelY(value) + 4, "right");
  for (const [ageS, align] of [[WINDOW_S, "left"], [WINDOW_S / 2, "center"], [0, "right"]]) {
    rule(Math.min(pixelX(ageS), width - 1), top, 1, bottom - top);
    write(ageS ? `${ageS} s ago` : "now", pixelX(ageS), bottom + 15, align);
  }
  pen.beginPath();
  rows.forEach((row, index) => pen.lineTo(pixelX(t_s - row[0]), pixelY(values[index])));
  Object.assign(pen, { strokeStyle: COLOURS.blue, lineWidth: 1.5, lineJoin: "round" }).stroke();
}
