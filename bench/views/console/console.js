// Asks for the run's state ten times a second. Everything from the run is set as text.
const POLL_MS = 100;
const RETRY_MS = 500;
const STALE_S = 0.5;
const HEADING = "psi_rad";
// Each is a label, a column of the history and a scale.
const PLOTS = [
  ["Position error (mm)", 3, 1e3],
  ["Heading error (°)", 4, DEGREES],
  ["Sum of the duties", 5, 1],
  ["Compute (ms)", 6, 1e3],
];
// The log's names for two events, where nothing lifts off or lands.
const WITHOUT_LANDING = { lift_off: "started", landed: "ended" };
const page = Object.fromEntries([...document.querySelectorAll("[id]")].map((each) => [each.id, each]));
const plots = PLOTS.map(() => page.plots.appendChild(document.createElement("canvas")));
let [state, view, heardMs] = [null, null, -Infinity];

const credentials = () => ({ Authorization: `Bearer ${location.hash.slice(1)}`, "Airbed-Page": "1" });
const ending = new Ending(page, credentials);

function post(route, body) {
  return fetch(route, { method: "POST", headers: credentials(), body, signal: AbortSignal.timeout(1500) });
}

// A hardware flight that a page has armed lands without these. A browser throttles the timers of a
// hidden tab, so the console sets the pace instead, by holding each answer back.
async function beat() {
  for (;;) {
    try {
      const answer = await post("heartbeat", ending.report ? "" : "wants the report");
      await answer.text();
      if (answer.ok) continue;
    } catch {
      // The page shows as stale if the console has gone.
    }
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
}

async function send(request) {
  try {
    const answer = await post("command", JSON.stringify(request));
    page.refusal.textContent = answer.ok ? "" : `The request was refused: ${await answer.text()}`;
  } catch {
    page.refusal.textContent = "The request got no answer. Use the terminal or the stop switch.";
  }
}

// A new position keeps the heading that was asked for, and a new heading keeps the position.
const sendGoal = (change) => send({ action: "goal", ...state.vehicles[page.body.value].goal, ...change });

function fill(table, rows) {
  table.replaceChildren();
  for (const [bad, ...cells] of rows) {
    const row = table.insertRow();
    row.className = bad ? "bad" : "";
    for (const text of cells) row.insertCell().textContent = text;
  }
}

// Never "-0.0", which would make a number at rest flicker.
const fixed = (value, digits) => (+value.toFixed(digits)).toFixed(digits);

function showPose({ pose, velocity, reference }, axes) {
  const rows = axes.map(({ position, angular }, index) => {
    const isHeading = position === HEADING;
    const degrees = (angle) => DEGREES * (isHeading ? Math.atan2(Math.sin(angle), Math.cos(angle)) : angle);
    const place = (value) => (angular ? `${fixed(degrees(value), 1)}°` : `${fixed(value, 3)} m`);
    const rate = (value) => (angular ? `${fixed(DEGREES * value, 1)} °/s` : `${fixed(1e3 * value, 1)} mm/s`);
    const cells = [[pose, place], [reference, place], [velocity, rate]];
    const name = isHeading ? "Heading" : position.split("_")[0];
    return [false, name, ...cells.map(([values, text]) => (values ? text(values[index]) : "–"))];
  });
  const linear = velocity?.filter((_, index) => !axes[index].angular);
  fill(page.pose, [...rows, [false, "Speed", "", "", linear ? `${fixed(1e3 * Math.hypot(...linear), 1)} mm/s` : "–"]]);
}

function showThrusters(thrusters) {
  page.duties.hidden = !thrusters.length;
  const tiles = thrusters.map(({ number, duty, fault }) => {
    const tile = Object.assign(document.createElement("li"), { className: fault ? "bad" : "" });
    const label = Object.assign(document.createElement("b"), { textContent: number });
    tile.append(label, ` ${fault ?? `${fixed(100 * duty, 0)} %`}`);
    tile.style.setProperty("--duty", `${100 * Math.abs(duty)}%`);
    return tile;
  });
  page.thrusters.replaceChildren(...tiles);
}

function showVehicle(vehicle, { scenario, layout }) {
  const lateS = scenario?.supervisor?.coast_after_s ?? STALE_S;
  const worstMs = (1e3 * Math.max(0, ...vehicle.history.map((row) => row[7]))).toFixed(2);
  const open = vehicle.valves.filter(Boolean).length;
  const airLeft = vehicle.air_left_share;
  showPose(vehicle, layout.axes);
  showThrusters(vehicle.thrusters);
  plots[1].hidden = !layout.axes.some(({ position }) => position === HEADING);
  plots[2].hidden = !layout.valves;
  PLOTS.forEach((plot, index) => plots[index].hidden || drawPlot(plots[index], plot, vehicle));
  fill(
    page.inputs,
    Object.entries(vehicle.inputs).map(([name, { age_s, rate_hz }]) => [
      age_s > lateS, name, `${(1e3 * age_s).toFixed(0)} ms`, `${rate_hz.toFixed(1)} Hz`,
    ]),
  );
  const readings = [
    layout.valves && [false, "Valves", open ? `${open} pulsing` : "closed"],
    vehicle.board && [false, "Board", vehicle.board],
    airLeft !== undefined && [airLeft < 0.2, "Air left, reckoned", `${(100 * airLeft).toFixed(1)} %`],
    vehicle.settings?.cmg && [false, "CMG gimbal", `${fixed(DEGREES * (vehicle.gimbal_rad ?? 0), 1)}°`],
    vehicle.settings?.wheel && [false, "Wheel speed", `${fixed(100 * (vehicle.gimbal_rad ?? 0), 0)} %`],
    [false, "Worst lateness", `${worstMs} ms`],
    [vehicle.skipped > 0, "Deadlines skipped", vehicle.skipped],
  ];
  fill(page.readings, readings.filter(Boolean));
}

function describe({ body, name, detail }) {
  const said = (!state.vehicles[body]?.lands && WITHOUT_LANDING[name]) || name;
  return `${body && `vehicle ${body}, `}${said}: ${detail}`;
}

function showControls(vehicle, { vehicles, events, commands }) {
  const all = Object.values(vehicles);
  page.arm.disabled = !commands || vehicle.mode !== "idle";
  page.land.disabled = !commands || all.every(({ mode }) => mode === "stopped");
  page.land.textContent = all.every(({ lands }) => lands) ? "Land" : "End";
  page.stop.disabled = !commands || Boolean(state.verdict);
  page.steering.hidden = !commands || page.body.value !== "" || Boolean(state.ending);
  page.steering.disabled = vehicle.mode !== "flying";
  const answer = events.findLast(({ name }) => name === "goal" || name === "goal_refused");
  const isRefusal = answer?.name === "goal_refused";
  page.answer.textContent = answer ? `${isRefusal ? "Refused" : "Goal"}: ${answer.detail}.` : "No goal is set.";
  page.answer.className = isRefusal ? "bad" : "";
}

function show({ header, vehicles, events, zones }) {
  const names = Object.keys(vehicles);
  if (!header || !names.length) return;
  if (page.body.length !== names.length) {
    page.body.replaceChildren(...names.map((name) => new Option(`Vehicle ${name}`, name)));
    page.body.hidden = names.length === 1;
  }
  const vehicle = vehicles[page.body.value];
  document.title = `${header.name} · Airbed`;
  page.name.textContent = header.name;
  page.about.textContent = [vehicle.name, vehicle.law && `Law: ${vehicle.law}`, `Rig: ${header.rig}`]
    .filter(Boolean)
    .join(" · ");
  page.mode.textContent = vehicle.mode;
  page.time.textContent = `${(vehicle.t_s ?? 0).toFixed(1)} s`;
  showControls(vehicle, state);
  if (state.ending) ending.show(state, describe(state.ending));
  view = drawTable(page.view, header.scenario, vehicles, zones);
  showVehicle(vehicle, header);
  const lines = events.map((each) => [each.trip, `${each.t_s.toFixed(1)} s`, describe(each)]);
  fill(page.events, lines.reverse());
}

function warningAfter(ageS) {
  if (!Object.keys(state?.vehicles ?? {}).length) return "Waiting for the run";
  if (state.header.rig === "replay") return "The replay has ended, or is held up.";
  return `STALE: no data for ${ageS.toFixed(1)} s. The vehicle may still be moving.`;
}

// On a timer of its own, so that a console which stops answering shows as stale too.
function showStaleness() {
  const ageS = (performance.now() - heardMs) / 1e3;
  const isStale = ageS > STALE_S && !state?.ending;
  document.body.classList.toggle("stale", isStale);
  page.warning.textContent = isStale ? warningAfter(ageS) : "";
}

async function poll() {
  try {
    const askedMs = performance.now();
    state = await (await fetch("state", { signal: AbortSignal.timeout(1000) })).json();
    show(state);
    if (state.age_s !== null) heardMs = askedMs - 1e3 * state.age_s;
  } catch {
    // Whatever went wrong, the page now shows as stale.
  }
  setTimeout(poll, ending.report ? RETRY_MS : POLL_MS);
}

// A fixed bar would be left behind by a pinch, so it follows the part of the page that is in view.
function keepControlsInView() {
  const { offsetLeft, offsetTop, scale } = visualViewport;
  page.bar.style.transform = `translate(${offsetLeft}px, ${offsetTop}px) scale(${1 / scale})`;
}

for (const action of ["arm", "land", "stop"]) page[action].onclick = () => send({ action });
page.view.onclick = (click) => {
  if (view && !page.steering.hidden) sendGoal({ position_m: view.placeOf(click) });
};
// Only the button sends, so that a finger which scrolls across the slider cannot turn the vehicle.
page.heading.oninput = () => (page.turn.textContent = `Turn to ${page.heading.value}°`);
page.turn.onclick = () => sendGoal({ heading_rad: page.heading.value / DEGREES });
page.body.onchange = onresize = () => state && show(state);
visualViewport.onresize = visualViewport.onscroll = keepControlsInView;
// The space bar would otherwise press whichever button has the focus, and that may be Arm.
for (const kind of ["keydown", "keyup"]) {
  addEventListener(kind, (key) => {
    if (key.code !== "Space") return;
    key.preventDefault();
    if (kind === "keydown") send({ action: "stop" });
  });
}
setInterval(showStaleness, POLL_MS);
poll();
beat();
