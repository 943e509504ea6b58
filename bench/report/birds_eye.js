// Plays the run from above, in about twenty seconds.
const scene = JSON.parse(document.getElementById("scene").textContent);
const [canvas, play, seek, time] = ["view", "play", "seek", "time"].map((id) => document.getElementById(id));
const [xs, ys, headings] = scene.pose;
const last = xs.length - 1;
const PLAY_MS = 20000;
const shown = (axis) => [...scene.pose[axis], ...scene.reference[axis], ...scene.zones.flatMap((zone) => zone.extent[axis])];
const view = new TableView(canvas, shown(0), shown(1), 1.1 * scene.width);

function draw(row) {
  view.begin();
  if (scene.table) view.edge(scene.table).stroke(COLOURS.grey, 4);
  scene.zones.forEach((zone) => view.zone(zone, zone.angles?.[row] ?? 0));
  view.path(scene.pose).stroke("#cfe0ef", 4);
  view.path(scene.reference).stroke(COLOURS.orange, 2, [8, 10]);
  view.path(scene.pose, row).stroke(COLOURS.blue, 4);
  const duties = scene.valves.map((shares) => shares.slice(Math.max(0, row - 3), row + 1).reduce((a, b) => a + b) / 4);
  const swivels = scene.swivels.map((angles) => angles[row]);
  view.vehicle([xs[row], ys[row], headings[row]], scene.width, scene.thrusters, duties, swivels);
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
