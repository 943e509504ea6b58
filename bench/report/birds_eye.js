// Plays the run from above, in about twenty seconds. Drawing is in metres, with y up.
const scene = JSON.parse(document.getElementById("scene").textContent);
const [canvas, play, seek, time] = ["view", "play", "seek", "time"].map((id) => document.getElementById(id));
const pen = canvas.getContext("2d");
const [xs, ys, headings] = scene.pose;
const last = xs.length - 1;
const PLAY_MS = 20000;

function extent(...series) {
  const known = series.flat().filter((value) => value !== null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  return { middle: (low + high) / 2, span: high - low + 2.2 * scene.width };
}
const across = extent(xs, scene.reference[0]);
const up = extent(ys, scene.reference[1]);
const scale = Math.min(canvas.width / across.span, canvas.height / up.span);
const pixelX = (x) => canvas.width / 2 + (x - across.middle) * scale;
const pixelY = (y) => canvas.height / 2 - (y - up.middle) * scale;

function drawGrid() {
  const rough = canvas.width / scale / 7;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((factor) => factor * decade >= rough) * decade;
  const label = (value) => `${+value.toPrecision(6)} m`;
  pen.font = "20px system-ui, sans-serif";
  for (let n = -8; n <= 8; n++) {
    const x = (Math.round(across.middle / step) + n) * step;
    const y = (Math.round(up.middle / step) + n) * step;
    pen.fillStyle = "#eceff2";
    pen.fillRect(pixelX(x), 0, 2, canvas.height);
    pen.fillRect(0, pixelY(y), canvas.width, 2);
    pen.fillStyle = "#5d6876";
    if (pixelX(x) > 70) pen.fillText(label(x), pixelX(x) + 6, canvas.height - 10);
    if (pixelY(y) < canvas.height - 40) pen.fillText(label(y), 8, pixelY(y) - 6);
  }
}

function stroke(colour, pixels, dashes = []) {
  pen.strokeStyle = colour;
  pen.lineWidth = pixels / scale;
  pen.setLineDash(dashes.map((length) => length / scale));
  pen.stroke();
}

function tracePath([pathX, pathY], end) {
  pen.beginPath();
  for (let row = 0; row <= end; row++) if (pathX[row] !== null) pen.lineTo(pathX[row], pathY[row]);
}

function drawPlumes(row) {
  let swivel = 0;
  scene.thrusters.forEach((thruster, index) => {
    const turned = thruster.swivel ? scene.swivels[swivel++][row] : 0;
    const recent = scene.valves[index].slice(Math.max(0, row - 3), row + 1);
    const length = 0.6 * scene.width * Math.sqrt(recent.reduce((sum, share) => sum + share) / 4);
    pen.save();
    pen.translate(...thruster.position_m);
    pen.rotate(thruster.direction_rad + turned);
    pen.beginPath();
    [[0, 0], [-length, length / 4], [-length, -length / 4]].forEach((point) => pen.lineTo(...point));
    pen.fillStyle = "#d9730db0";
    pen.fill();
    pen.restore();
  });
}

function draw(row) {
  pen.resetTransform();
  pen.clearRect(0, 0, canvas.width, canvas.height);
  drawGrid();
  pen.setTransform(scale, 0, 0, -scale, pixelX(0), pixelY(0));
  if (scene.table) {
    pen.beginPath();
    pen.rect(0, 0, ...scene.table);
    stroke("#5d6876", 4);
  }
  tracePath(scene.pose, last);
  stroke("#cfe0ef", 4);
  tracePath(scene.reference, last);
  stroke("#d9730d", 2, [8, 10]);
  tracePath(scene.pose, row);
  stroke("#1f6fb2", 4);

  const half = scene.width / 2;
  pen.translate(xs[row], ys[row]);
  pen.rotate(headings[row]);
  pen.beginPath();
  pen.rect(-half, -half, scene.width, scene.width);
  pen.fillStyle = "#1f6fb220";
  pen.fill();
  pen.moveTo(0, 0);
  pen.lineTo(half, 0);
  stroke("#1d2530", 3);
  drawPlumes(row);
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
