// Draws the chosen sensor's readings. Users' names reach the page only through textContent.
const fleet = JSON.parse(byId("sensors").textContent);
const across = unpack(fleet.across, Float32Array);
const figure = (value) => (Number.isNaN(value) ? "none" : Number(value.toPrecision(5)) + fleet.unit);
let trace = null;

// Round levels that span the values. A few wild ones may lie outside, so as not to flatten the rest.
function levelsFor(values, least, most) {
  const sorted = values.filter(Number.isFinite).sort((a, b) => a - b);
  const spare = Math.floor(sorted.length / 100), inner = [sorted[spare], sorted.at(-1 - spare)];
  let low = Math.max(sorted[0], 2 * inner[0] - inner[1]), high = Math.min(sorted.at(-1), 2 * inner[1] - inner[0]);
  if (!sorted.length) [low, high] = [0, 1];
  if (least !== null) [low, high] = [Math.min(low, -least), Math.max(high, least)];
  const rough = Math.max(high - low, 1e-6 * Math.abs(high), 1e-30) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10, 20].find((factor) => factor * power >= rough);
  const first = Math.floor(low / step), count = Math.max(1, Math.ceil(high / step) - first);
  return Array.from({ length: count + 1 }, (_, n) => Number(((first + n) * step).toPrecision(9)));
}

function drawTrace(box, lines, limit, mostLevels) {
  const levels = levelsFor(Object.values(lines).flat(), limit, mostLevels);
  const up = (value) => (100 * (value - levels[0])) / (levels.at(-1) - levels[0]);
  const path = (values) =>
    values.map((value, n) => {
      const x = across[n * trace.step], y = 100 - Math.min(Math.max(up(value), -2), 102);
      if (Number.isNaN(x + y)) return "";
      const point = `${(100 * x).toFixed(2)} ${y.toFixed(2)}`;
      return Number.isFinite(values[n - 1]) ? `L${point}` : `M${point}h0`;
    });
  box.innerHTML = [
    ...trace.bars.map(([from, to, kind]) => `<i class="${kind}" style="left:${100 * from}%;width:${100 * (to - from)}%"></i>`),
    limit ? `<span class="allowed" style="bottom:${up(-limit)}%;top:${100 - up(limit)}%"></span>` : "",
    ...levels.map((level) => `<span class="level" style="bottom:${up(level)}%"><b>${level}</b></span>`),
    '<svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" aria-label="Over time">',
    ...Object.entries(lines).map(([name, values]) => `<path class="${name}" d="${path(values).join("")}"/>`),
    '</svg><span class="pointer" hidden></span>',
  ].join("");
}

function choose(agent) {
  const sensor = fleet.sensors[agent];
  if (!sensor) return false;
  const values = Array.from(unpack(sensor.values ?? "", Float32Array));
  const own = values.slice(0, values.length / 2), predicted = values.slice(values.length / 2);
  trace = { own, predicted, step: sensor.step, bars: sensor.bars ?? [] };
  byId("sensor").value = agent;
  byId("standing").textContent = sensor.words;
  for (const mark of all("[data-sensor]")) mark.classList.toggle("chosen", mark.dataset.sensor === agent);
  drawTrace(byId("pair"), { predicted, own }, null, 6);
  drawTrace(byId("difference"), { own: own.map((value, n) => value - predicted[n]) }, fleet.limit, 4);
  pointAlong(null);
  return true;
}

function pointAlong(share) {
  const count = fleet.width * trace.step, gap = (n) => Math.abs(across[n * trace.step] - share);
  const pointed = share !== null && trace.own.length > 0;
  const n = trace.own.reduce((best, _, next) => (gap(best) <= gap(next) ? best : next), 0);
  for (const pointer of all(".pointer")) {
    pointer.hidden = !pointed;
    pointer.style.left = `${100 * across[n * trace.step]}%`;
  }
  let words = count > 1 ? `Each point is a mean of up to ${grouped(count)} readings.` : "Point at the chart for values.";
  if (pointed) words = `${fleet.moments[n * trace.step]}: read ${figure(trace.own[n])}, predicted ${figure(trace.predicted[n])}`;
  byId("pointed").textContent = trace.own.length ? words : "This run has too many sensors to keep this one's readings.";
}

for (const box of all(".trace")) {
  box.onpointermove = box.onpointerdown = (event) => {
    const { left, width } = box.getBoundingClientRect();
    pointAlong((event.clientX - left) / width);
  };
  box.onpointerleave = (event) => event.pointerType === "mouse" && pointAlong(null);
}
document.addEventListener("click", (event) => {
  const agent = event.target.closest("[data-sensor]")?.dataset.sensor;
  if (choose(agent)) byId("readings").scrollIntoView({ block: "nearest" });
});
byId("sensor").onchange = (event) => choose(event.target.value);
choose(byId("sensor").options[0].value);
