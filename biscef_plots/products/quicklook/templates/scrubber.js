// The dots of the map to scrub. scrubber.py writes the records, and says how they are packed.
(async () => {
  const records = window.dayRecords;
  if (!records || !window.DecompressionStream) return; // the still map stays
  const byId = (id) => document.getElementById(id);
  const WINDOW = Number(byId("scrubber").dataset.window); // minutes
  const DAY = 1440;
  const UNTIL = Number(byId("scrubber").dataset.until); // the minutes that have passed
  const PAUSE = 160; // milliseconds between the windows of a replay
  const RADIUS = byId("dots").viewBox.baseVal.width / 170;
  const REACH = 14; // screen pixels from the pointer to a dot that it points at
  const choices = ["variable", "receiver", "constellation"].map(byId);

  async function unpacked(text) {
    const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    const planes = new Uint8Array(await new Response(stream).arrayBuffer());
    const count = records.count;
    return new Float64Array(count).map((_, row) => {
      let code = 0;
      for (let plane = 3; plane >= 0; plane--) code = code * 256 + planes[plane * count + row];
      if (code === 0) return NaN;
      return code % 2 ? (code - 1) / 2 : -code / 2;
    });
  }

  async function summed(text) {
    let sum = 0;
    return (await unpacked(text)).map((step) => (sum += step));
  }

  const [link, second, x, y] = await Promise.all(
    ["link", "second", "x", "y"].map((name) => summed(records.steps[name])),
  );
  const variables = new Map();
  for (const variable of records.variables) {
    const values = (await unpacked(variable.values)).map((value) => value * variable.quantum);
    variables.set(variable.name, { ...variable, values });
  }
  const rowsByWindow = Array.from({ length: DAY / WINDOW }, () => []);
  second.forEach((time, row) => rowsByWindow[Math.floor(time / 60 / WINDOW)]?.push(row));

  let minute = 0;
  let shown = []; // the rows that have a dot, the strongest last
  let player = null;
  let pendingAddress = null;

  const twoDigits = (number) => String(number).padStart(2, "0");
  const clock = (minutes) => `${twoDigits(Math.floor(minutes / 60))}:${twoDigits(minutes % 60)}`;
  const variable = () => variables.get(byId("variable").value);
  const rounded = (value) => Number(value.toPrecision(7));

  function colorOf(value) {
    const { low, high, log, colors } = variable();
    const share = log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
    return colors[Math.max(0, Math.min(colors.length - 1, Math.floor(share * colors.length) || 0))];
  }

  function isChosen(row) {
    const receiver = byId("receiver").value;
    if (receiver && records.receivers[link[row]] !== receiver) return false;
    return records.satellites[link[row]].startsWith(byId("constellation").value);
  }

  function isInView(row) {
    const [left, top, right, bottom] = records.frame;
    return x[row] >= left && x[row] <= right && y[row] >= top && y[row] <= bottom;
  }

  function dotOf(row) {
    const dot = document.createElementNS(byId("dots").namespaceURI, "circle");
    dot.setAttribute("cx", x[row]);
    dot.setAttribute("cy", y[row]);
    dot.setAttribute("r", RADIUS);
    dot.setAttribute("fill", colorOf(variable().values[row]));
    return dot;
  }

  function drawDots() {
    const { values } = variable();
    const rows = rowsByWindow[minute / WINDOW].filter((row) => !isNaN(values[row]) && isChosen(row));
    shown = rows.filter(isInView).sort((one, other) => values[one] - values[other]);
    byId("dots").replaceChildren(...shown.map(dotOf));
    byId("tip").hidden = true;
    let count = rows.length ? `${rows.length.toLocaleString("en")} records` : "No data";
    if (minute >= UNTIL) count = "Still to come";
    if (shown.length < rows.length) count += `, ${rows.length - shown.length} outside the view`;
    byId("count").textContent = count;
  }

  function drawKey() {
    const { name, low, high, unit, colors } = variable();
    byId("gradient").style.background = `linear-gradient(to right, ${colors})`;
    byId("low").textContent = Number(low.toPrecision(3));
    byId("high").textContent = `≥ ${Number(high.toPrecision(3))} ${unit}`;
    for (const band of document.querySelectorAll(".keogram")) {
      band.hidden = band.dataset.variable !== name;
    }
  }

  function goTo(time) {
    minute = Math.max(0, Math.min(DAY - WINDOW, Math.floor(time / WINDOW) * WINDOW));
    byId("time").value = minute;
    byId("time").setAttribute("aria-valuetext", clock(minute));
    byId("clock").textContent = `${clock(minute)} to ${clock(minute + WINDOW)} UTC`;
    byId("cursor").style.left = `${(100 * (minute + WINDOW / 2)) / DAY}%`;
    drawDots();
  }

  function writeAddress() {
    const parts = choices.filter((each) => each.selectedIndex > 0);
    const words = parts.map((each) => `&${each.id}=${encodeURIComponent(each.value)}`);
    history.replaceState(null, "", `#time=${clock(minute)}${words.join("")}`);
  }

  // Browsers limit how often the address may change, so it waits until a drag rests.
  function userGoesTo(time) {
    stop();
    goTo(time);
    clearTimeout(pendingAddress);
    pendingAddress = setTimeout(writeAddress, 120);
  }

  function readAddress(address) {
    const given = new URLSearchParams(address.slice(1));
    const time = /^(\d\d?):(\d\d)$/.exec(given.get("time"));
    if (!time) return false;
    for (const each of choices) {
      each.value = given.get(each.id);
      if (each.selectedIndex < 0) each.selectedIndex = 0;
    }
    drawKey();
    goTo(60 * time[1] + Number(time[2]));
    return true;
  }

  function play() {
    player = setInterval(() => goTo(minute + WINDOW < UNTIL ? minute + WINDOW : 0), PAUSE);
    byId("play").textContent = "Pause";
  }

  function stop() {
    clearInterval(player);
    player = null;
    byId("play").textContent = "Play";
  }

  function pointAt(event) {
    const box = byId("dots").getBoundingClientRect();
    const scale = box.width / byId("dots").viewBox.baseVal.width;
    const [left, top] = [event.clientX - box.left, event.clientY - box.top];
    let found = null;
    let nearest = REACH;
    for (const row of shown) {
      // Of the dots under the pointer, the one on top wins.
      const distance = Math.max(Math.hypot(x[row] * scale - left, y[row] * scale - top), RADIUS * scale);
      if (distance <= nearest) [found, nearest] = [row, distance];
    }
    const tip = byId("tip");
    tip.hidden = found === null;
    if (found === null) return;
    const { values, unit } = variable();
    const who = `${records.receivers[link[found]]}, ${records.satellites[link[found]]}`;
    tip.textContent = `${who}, ${clock(Math.floor(second[found] / 60))}: ${rounded(values[found])} ${unit}`;
    tip.style.left = `${Math.max(0, Math.min(left - tip.offsetWidth / 2, box.width - tip.offsetWidth))}px`;
    tip.style.top = `${top - tip.offsetHeight - REACH}px`;
  }

  function dragTo(event) {
    const box = byId("timeline").getBoundingClientRect();
    userGoesTo((DAY * (event.clientX - box.left)) / box.width);
  }

  function fillChoices() {
    for (const { name, label } of records.variables) byId("variable").add(new Option(label, name));
    for (const code of [...new Set(records.receivers)].sort()) {
      byId("receiver").add(new Option(code, code));
    }
    for (const [letter, name] of Object.entries(records.constellations)) {
      const isThere = records.satellites.some((code) => code.startsWith(letter));
      if (isThere) byId("constellation").add(new Option(name, letter));
    }
  }

  function listen() {
    byId("play").addEventListener("click", () => (player ? userGoesTo(minute) : play()));
    byId("time").addEventListener("input", (event) => userGoesTo(event.target.valueAsNumber));
    for (const each of choices) {
      each.addEventListener("change", () => {
        drawKey();
        userGoesTo(minute);
      });
    }
    byId("timeline").addEventListener("pointerdown", (event) => {
      byId("timeline").setPointerCapture(event.pointerId);
      dragTo(event);
    });
    byId("timeline").addEventListener("pointermove", (event) => {
      if (byId("timeline").hasPointerCapture(event.pointerId)) dragTo(event);
    });
    byId("map").addEventListener("pointermove", pointAt);
    byId("map").addEventListener("pointerdown", pointAt);
    byId("map").addEventListener("mouseleave", () => (byId("tip").hidden = true));
    document.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -WINDOW, ArrowRight: WINDOW }[event.key];
      const isForUs = !(event.altKey || event.ctrlKey || event.metaKey || choices.includes(event.target));
      if (!step || !isForUs) return;
      event.preventDefault();
      userGoesTo(minute + step);
    });
    window.addEventListener("hashchange", () => {
      clearTimeout(pendingAddress);
      stop();
      if (readAddress(location.hash)) byId("scrubber").scrollIntoView({ block: "nearest" });
    });
  }

  fillChoices();
  listen();
  byId("still").hidden = true;
  for (const id of ["map", "moment", "cursor", "panel"]) byId(id).hidden = false;
  if (!readAddress(location.hash) && !readAddress(byId("scrubber").dataset.start)) {
    drawKey();
    goTo(WINDOW * rowsByWindow.findIndex((rows) => rows.length));
  }
})();
