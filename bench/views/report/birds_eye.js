// Plays the run from above, in about twenty seconds.
const scene = JSON.parse(document.getElementById("scene").textContent);
const [canvas, play, seek, time] = ["view", "play", "seek", "time"].map((id) => document.getElementById(id));
const vehicles = [scene, ...scene.others];
const last = scene.t.length - 1;
const PLAY_MS = 20000;
const shown = (axis) => [...vehicles.flatMap((each) => [...each.pose[axis], ...each.reference[axis]]), ...scene.zones.flatMap((zone) => zone.extent[axis])];
const view = new TableView(canvas, shown(0), shown(1), 1.1 * scene.width);

function drawVehicle({ name, pose, valves, swivels, width, thrusters }, row) {
  view.path(pose, row).stroke(COLOURS.blue, 4);
  const duties = valves.map((shares) => shares.slice(Math.max(0, row - 3), row + 1).reduce((a, b) => a + b) / 4);
  const place = pose.map((values) => values[row]);
  view.vehicle(place, width, thrusters, duties, swivels.map((angles) => angles[row]));
  view.label(place, name);
}

function draw(row) {
  view.begin();
  if (scene.table) view.edge(scene.table).stroke(COLOURS.grey, 4);
  scene.zones.forEach((zone) => view.zone({ ...zone, centre: zone.centres?.[row] ?? zone.centre }, zone.angles?.[row] ?? 0));
  for (const each of vehicles) {
    view.path(each.pose).stroke("#cfe0ef", 4);
    view.path(each.reference).stroke(COLOURS.orange, 2, [8, 10]);
  }
  for (const each of vehicles) drawVehicle(each, Math.max(0, each.t.findLastIndex((t) => t <= scene.t[row])));
  seek.value = row;
  time.value = `${scene.t[row].toFixed(1)} s`;
}

let [playing, progress, previousMs] = [false, 0, 0];
function setPlaying(on) {
  playing = on;
  play.textContent = on ? "Pause" : "Play";
}
function animate(nowMs) {
  if (playing) {
    progress = (progress + (nowMs - previousMs) / PLAY_MS) % 1;
    draw(Math.round(progress * last));
  }
  previousMs = nowMs;
  requestAnimationFrame(animate);
}
seek.max = last;
seek.oninput = () => {
  setPlaying(false);
  progress = seek.value / Math.max(1, last);
  draw(+seek.value);
};
play.onclick = () => setPlaying(!playing);
setPlaying(!matchMedia("(prefers-reduced-motion: reduce)").matches);
draw(Math.round(progress * last));
requestAnimationFrame(animate);
