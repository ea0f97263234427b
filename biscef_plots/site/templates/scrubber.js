// The "scrubber": the map on a day's page, whose time the reader can drag. This script draws the
// records of one window of time as dots. scrubber.py writes the records, and says how they are packed.
(async () => {
  const byId = (id) => document.getElementById(id);
  const { signal } = pageLife;
  // The still picture of the map stays until the records have loaded, and for good if they fail.
  if (!window.dayRecords) await new Promise((go) => byId("records").addEventListener("load", go));
  const records = window.dayRecords;
  if (!records || !window.DecompressionStream) return;
  const WINDOW = Number(byId("scrubber").dataset.window); // minutes
  const DAY = 1440;
  const UNTIL = Number(byId("scrubber").dataset.until); // the minutes of the day that should have data
  const PAUSE = 160; // milliseconds between the windows of a replay
  const RADIUS = byId("dots").viewBox.baseVal.width / 170;
  const REACH = 14; // a dot within so many screen pixels of the pointer gets a tooltip
  const DRAG = 8; // screen pixels that a finger must move sideways to change the time
  const ADDRESS_PAUSE = 110; // milliseconds; browsers limit how often the address may change
  const LISTED = 5; // the number of strongest records that are listed as text
  const LEVELS = ["quiet", "weak", "moderate", "severe"];
  const choices = ["variable", "receiver", "constellation"].map(byId);

  // Return the numbers that `_packed` in scrubber.py has encoded.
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

  // Return a column that is stored as steps from each record to the next.
  async function summed(text) {
    let sum = 0;
    return (await unpacked(text)).map((step) => (sum += step));
  }

  // A "link" is a pair of a receiver and a satellite. x and y are in pixels of the map's picture.
  const [link, second, x, y, elevation] = await Promise.all(
    ["link", "second", "x", "y", "elevation"].map((name) => records.steps[name] && summed(records.steps[name])),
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
  let addressWritten = -Infinity;
  let touchStart = null; // where a finger came down, until it is clear that it does not scroll

  const twoDigits = (number) => String(number).padStart(2, "0");
  const clock = (minutes) => `${twoDigits(Math.floor(minutes / 60))}:${twoDigits(minutes % 60)}`;
  const variable = () => variables.get(byId("variable").value);
  const rounded = (value) => Number(value.toPrecision(7));

  function colorOf(value) {
    const { low, high, log, colors } = variable();
    const share = log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
    return colors[Math.max(0, Math.min(colors.length - 1, Math.ceil(rounded(share * colors.length)) - 1 || 0))];
  }

  // Return the index in LEVELS of a value's level, or -1 if the variable has no levels.
  function levelOf(value) {
    const limits = variable().levels ?? [];
    return limits.length ? limits.filter((limit) => rounded(value) > limit).length : -1;
  }

  function wordsFor(row) {
    const { values, unit } = variable();
    const height = elevation ? ` at ${elevation[row]}°` : "";
    const who = `${records.receivers[link[row]]}, ${records.satellites[link[row]]}${height}`;
    const level = LEVELS[levelOf(values[row])];
    const value = `${rounded(values[row])} ${unit}`.trim();
    return `${who}, ${clock(Math.floor(second[row] / 60))} UTC: ${value}${level ? `, ${level}` : ""}`;
  }

  function itemOf(text, className = "") {
    return Object.assign(document.createElement("li"), { textContent: text, className });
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
    dot.setAttribute("r", RADIUS * (1 + 0.25 * Math.max(levelOf(variable().values[row]), 0)));
    dot.setAttribute("fill", colorOf(variable().values[row]));
    return dot;
  }

  function drawDots() {
    const { values } = variable();
    const rows = rowsByWindow[minute / WINDOW].filter((row) => !isNaN(values[row]) && isChosen(row));
    shown = rows.sort((one, other) => values[one] - values[other]).filter(isInView);
    byId("strongest").replaceChildren(...rows.slice(-LISTED).reverse().map((row) => itemOf(wordsFor(row))));
    byId("dots").replaceChildren(...shown.map(dotOf));
    byId("tip").hidden = true;
    let count = rows.length ? `${rows.length.toLocaleString("en")} records` : "No data";
    if (minute >= UNTIL) count = "No data yet";
    if (shown.length < rows.length) count += `, ${rows.length - shown.length} outside the view`;
    byId("count").textContent = count;
  }

  function drawKey() {
    const { name, low, high, unit, colors, levels = [] } = variable();
    byId("gradient").style.background = `linear-gradient(to right, ${colors})`;
    byId("low").textContent = Number(low.toPrecision(3));
    byId("high").textContent = `≥ ${Number(high.toPrecision(3))} ${unit}`;
    const ranges = levels.length ? [`up to ${levels[0]}`, ...levels.map((each) => `above ${each}`)] : [];
    byId("levels").replaceChildren(...ranges.map((range, n) => itemOf(`${LEVELS[n]} ${range}`, LEVELS[n])));
    for (const band of document.querySelectorAll(".keogram")) {
      band.hidden = band.dataset.variable !== name;
    }
    for (const day of document.querySelectorAll("nav [rel]")) {
      day.href = [day.href.split("#")[0], choicesInWords().join("&")].filter(Boolean).join("#");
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

  function choicesInWords() {
    const made = choices.filter((each) => each.selectedIndex > 0);
    return made.map((each) => `${each.id}=${encodeURIComponent(each.value)}`);
  }

  function writeAddress() {
    history.replaceState(history.state, "", [`#time=${clock(minute)}`, ...choicesInWords()].join("&"));
    addressWritten = performance.now();
  }

  // Like goTo, but also write the time into the page's address.
  function moveTo(time) {
    goTo(time);
    clearTimeout(pendingAddress);
    if (performance.now() - addressWritten >= ADDRESS_PAUSE) writeAddress();
    else pendingAddress = setTimeout(writeAddress, ADDRESS_PAUSE);
  }

  function userGoesTo(time) {
    stop();
    moveTo(time);
  }

  // Show the time and the choices in an address such as "#time=20:50". Return whether it has a time.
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

  // Go to the time in an address, or else to the page's opening time. Return whether it has a time.
  function follow(address) {
    clearTimeout(pendingAddress);
    stop();
    if (readAddress(address)) return true;
    const first = WINDOW * Math.max(rowsByWindow.findIndex((rows) => rows.length), 0);
    // The link from another day has that day's choices, which win over those of the opening.
    const [opening, ...itsChoices] = (byId("scrubber").dataset.start || `#time=${clock(first)}`).split("&");
    readAddress([opening, address.slice(1), ...itsChoices].join("&"));
    return false;
  }

  function showMap() {
    byId("scrubber").scrollIntoView({ block: "start" });
  }

  // Move the focus too, so that the next Tab after a link to the map does not lead back up the page.
  function enterMap() {
    showMap();
    byId("scrubber").focus({ preventScroll: true });
  }

  function play() {
    player = setInterval(() => moveTo(minute + WINDOW < UNTIL ? minute + WINDOW : 0), PAUSE);
    byId("play").textContent = "Pause";
  }

  function stop() {
    clearInterval(player);
    player = null;
    byId("play").textContent = "Play";
  }

  // Show a tooltip for the dot that is nearest to the pointer.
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
    tip.textContent = wordsFor(found);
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

  // A finger may just be scrolling the page, so it sets the time only if it moves sideways or taps.
  function listenToTimeline(timeline) {
    timeline.addEventListener("pointerdown", (event) => {
      timeline.setPointerCapture(event.pointerId);
      touchStart = event.pointerType === "mouse" ? null : event;
      if (!touchStart) dragTo(event);
    });
    timeline.addEventListener("pointermove", (event) => {
      if (!timeline.hasPointerCapture(event.pointerId)) return;
      if (touchStart) {
        const sideways = Math.abs(event.clientX - touchStart.clientX);
        if (sideways > DRAG && sideways > Math.abs(event.clientY - touchStart.clientY)) touchStart = null;
      }
      if (!touchStart) dragTo(event);
    });
    timeline.addEventListener("pointerup", (event) => {
      if (touchStart && Math.abs(event.clientY - touchStart.clientY) <= DRAG) dragTo(event);
    });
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
    listenToTimeline(byId("timeline"));
    byId("map").addEventListener("pointermove", pointAt);
    byId("map").addEventListener("pointerdown", pointAt);
    byId("map").addEventListener("mouseleave", () => (byId("tip").hidden = true));
    document.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -WINDOW, ArrowRight: WINDOW }[event.key];
      const isForUs = !(event.altKey || event.ctrlKey || event.metaKey || choices.includes(event.target));
      if (!step || !isForUs || event.target.closest?.("#player")) return;
      event.preventDefault();
      userGoesTo(minute + step);
    }, { signal });
    window.addEventListener("hashchange", () => follow(location.hash) && enterMap(), { signal });
    // A link to the page's current address fires no "hashchange", so its click is handled here.
    document.addEventListener("click", (event) => {
      const address = event.target.closest?.('a[href^="#time="]')?.hash;
      if (address === location.hash && follow(address)) enterMap();
      const sheet = event.target.closest?.(".receiver a");
      history.replaceState({ ...history.state, row: sheet?.closest(".receiver").id }, "");
    }, { signal });
    document.querySelector(".skip").addEventListener("click", (event) => {
      event.preventDefault(); // so that the address keeps its time
      byId("scrubber").focus();
    });
  }

  if (signal.aborted) return;
  for (const each of document.querySelectorAll(".anchor")) each.remove();
  fillChoices();
  listen();
  byId("still").hidden = true;
  for (const id of ["map", "moment", "cursor", "panel"]) byId(id).hidden = false;
  const visit = window.earlierView ? "update" : performance.getEntriesByType("navigation")[0]?.type;
  if (follow(location.hash) && visit === "navigate") showMap();
  // Back from a receiver's sheet leads to that receiver's row.
  if (visit === "back_forward") byId(history.state?.row)?.scrollIntoView({ block: "center" });
  dispatchEvent(new Event("mapready"));
})();
