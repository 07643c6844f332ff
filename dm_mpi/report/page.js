// Wires the slider, the pointer, the legend, the charts and the table to the network.
// Users' names reach the page only through textContent and the canvas.
const FRAME_MS = 110;
const data = JSON.parse(byId("data").textContent);
const network = new Network(byId("map"), data);
const estimates = { ψ: unpack(data.psi, Float32Array), w: unpack(data.w, Float32Array) };
const lastFrame = network.frames - 1;
let timer = null;

function show(frame) {
  const iteration = data.iterations[frame];
  const words = `Iteration ${grouped(iteration)} of ${grouped(data.iterations[lastFrame])}`;
  network.frame = frame;
  byId("time").value = frame;
  byId("time").setAttribute("aria-valuetext", words);
  byId("now").textContent = words;
  pointAt(null);
  countCamps();
  for (const cursor of all(".cursor")) {
    cursor.hidden = frame === lastFrame;
    cursor.style.left = `${(100 * iteration) / cursor.parentNode.dataset.end}%`;
  }
  for (const value of all("[data-values]")) value.textContent = value.dataset.values.split(" ")[frame];
}

function countCamps() {
  const codes = data.names.map((_, agent) => network.codes(agent));
  for (const row of all("[data-code]")) {
    const code = Number(row.dataset.code);
    const [inside, around] = [0, 1].map((ring) => codes.filter((pair) => pair[ring] === code).length);
    row.cells[1].textContent = code === UNDECIDED && data.noun === "model" ? "" : grouped(inside);
    row.cells[2].textContent = grouped(around);
    row.style.setProperty("--share", `${(100 * around) / network.count}%`);
  }
}

function pause() {
  clearInterval(timer);
  timer = null;
  byId("play").textContent = "Play";
}

function play() {
  if (network.frame === lastFrame) show(0);
  byId("play").textContent = "Pause";
  timer = setInterval(() => {
    show(network.frame + 1);
    if (network.frame === lastFrame) pause();
  }, FRAME_MS);
}

function describe(agent) {
  const lines = [data.names[agent]], [inner, outer] = network.codes(agent);
  const which = (code) => (code < FIRST ? `no ${data.noun} clearly` : `${data.noun} ${code - FIRST + 1}`);
  if (inner === BLANK) lines.push("has no data");
  else if (data.noun) lines.push(`observes ${which(inner)}`);
  if (outer === BLANK) lines.push("not yet reached by the anchor");
  else if (data.noun) lines.push(`desires ${which(outer)}`);
  for (const [symbol, values] of Object.entries(estimates)) {
    const dim = values.length / network.frames / network.count;
    const at = (network.frame * network.count + agent) * dim;
    const shown = Array.from(values.subarray(at, at + dim), (value) => Number(value.toPrecision(4)));
    if (dim) lines.push(`${symbol} = ${shown.join(", ")}${data.dim > dim ? ", …" : ""}`);
  }
  if (agent === data.anchor) lines.push("the anchor");
  if (data.dissenters.includes(agent)) lines.push("dissents at the end");
  if (data.failed.includes(agent)) lines.push("failed during the run");
  if (data.liars.includes(agent)) lines.push("a liar");
  return lines;
}

function pointAt(agent) {
  const tip = byId("tip");
  network.pointedAgent = agent;
  network.draw();
  tip.hidden = agent === null;
  if (agent === null) return;
  tip.replaceChildren(
    ...describe(agent).map((line) => Object.assign(document.createElement("div"), { textContent: line })),
  );
  const [x, y] = network.spots[agent], gap = 1.35 * network.radius + 6;
  const above = y - gap - tip.offsetHeight;
  tip.style.left = `${Math.max(Math.min(x - tip.offsetWidth / 2, network.width - tip.offsetWidth), 0)}px`;
  tip.style.top = `${above > 0 ? above : y + gap}px`;
}

function wirePlayer() {
  byId("play").disabled = lastFrame === 0;
  byId("play").onclick = () => (timer === null ? play() : pause());
  byId("time").oninput = byId("time").onchange = (event) => {
    pause();
    show(Number(event.target.value));
  };
  for (const plot of all(".plot")) {
    plot.onclick = (event) => {
      const box = plot.getBoundingClientRect();
      const wanted = ((event.clientX - box.left) / box.width) * plot.dataset.end;
      const gaps = data.iterations.map((iteration) => Math.abs(iteration - wanted));
      pause();
      show(gaps.indexOf(Math.min(...gaps)));
    };
  }
}

function wireMap() {
  const map = byId("map");
  let held = null;
  const zoomBy = (...how) => {
    network.zoomBy(...how);
    pointAt(null);
    map.classList.toggle("zoomed", network.zoom > 1);
    byId("farther").disabled = network.zoom === 1;
  };
  const follow = (event) => {
    const agent = network.agentAt(event.offsetX, event.offsetY);
    if (agent !== network.pointedAgent) pointAt(agent);
  };
  map.onclick = () => byId("sensor") && network.pointedAgent !== null && choose(String(fleet.shown[network.pointedAgent]));
  byId("closer").onclick = () => zoomBy(2);
  byId("farther").onclick = () => zoomBy(0.5);
  byId("farther").disabled = true;
  map.ondblclick = (event) => zoomBy(2, event.offsetX, event.offsetY);
  map.onwheel = (event) => {
    if (!event.ctrlKey) return; // A plain turn of the wheel scrolls the page. A pinch sets ctrlKey.
    event.preventDefault();
    zoomBy(event.deltaY < 0 ? 1.2 : 1 / 1.2, event.offsetX, event.offsetY);
  };
  map.onpointerdown = (event) => {
    held = event;
    follow(event);
  };
  map.onpointermove = (event) => {
    if (!held || !event.buttons || network.zoom === 1) return follow(event);
    byId("tip").hidden = true;
    network.panBy(event.clientX - held.clientX, event.clientY - held.clientY);
    held = event;
  };
  map.onpointerleave = (event) => {
    held = null;
    if (event.pointerType === "mouse") pointAt(null);
  };
  new ResizeObserver(() => pointAt(null)).observe(map);
}

function wireLegend() {
  const change = (settings) => Object.assign(network, settings).draw();
  for (const row of all("[data-code]")) {
    row.onpointerenter = row.onfocus = () => change({ pickedCode: Number(row.dataset.code) });
    row.onpointerleave = row.onblur = () => change({ pickedCode: null });
  }
  byId("mark")?.addEventListener("change", (event) => change({ markDissenters: event.target.checked }));
}

byId("now").style.minWidth = `${12 + 2 * grouped(data.iterations[lastFrame]).length}ch`;
wirePlayer();
wireMap();
wireLegend();
show(lastFrame);
