// Updates the page every two minutes, unless someone is using it. The map's time, which is in the
// address, the keyboard focus and all scrolling are kept.
(() => {
  const PAUSE = 120000;
  const FOCUSABLE = "a, button, input, select, summary, [tabindex]";
  const LONGEST_WAIT = 30000;
  const { signal } = pageLife;
  let touched = Date.now();
  let isHeld = false;

  // After an update, an element without an id is recognised by its link or by its text.
  const keyOf = (element) => element.id || element.getAttribute("href") || element.textContent.slice(0, 40);
  const withKey = (key) => [...document.querySelectorAll(FOCUSABLE)].filter((each) => keyOf(each) === key);

  const all = (selector) => [...document.querySelectorAll(selector)];

  function viewNow() {
    const active = document.activeElement;
    return {
      focus: active.matches(FOCUSABLE) ? [keyOf(active), withKey(keyOf(active)).indexOf(active)] : [],
      page: [scrollX, scrollY],
      boxes: all(".scroll").map((each) => each.scrollLeft),
      open: all("details").map((each) => each.open),
    };
  }

  function restore({ focus: [key, number], page, boxes, open }) {
    all("details").forEach((each, n) => (each.open = open[n] ?? each.open));
    all(".scroll").forEach((each, n) => (each.scrollLeft = boxes[n] ?? 0));
    if (key) withKey(key)[number]?.focus({ preventScroll: true });
    scrollTo(...page);
  }

  // Return the page as the server has it now, or null if the server gives anything else.
  async function fetched() {
    try {
      const response = await fetch(location.href, { cache: "no-store", signal: AbortSignal.timeout(LONGEST_WAIT) });
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const isWhole = page.querySelector("main + footer")?.textContent.includes("biscef-plots");
      return response.ok && isWhole ? page : null;
    } catch {
      return null;
    }
  }

  // Load a page's pictures first, so that nothing jumps when the page is shown.
  function picturesOf(page) {
    const loads = [...page.images].map((each) => Object.assign(new Image(), { src: each.getAttribute("src") }).decode());
    return Promise.race([Promise.allSettled(loads), new Promise((go) => setTimeout(go, LONGEST_WAIT))]);
  }

  // Show the page that was fetched. Loading it again could end on the browser's error page for good.
  function show(page) {
    pageLife.abort();
    window.pageLife = new AbortController();
    window.dayRecords = undefined;
    window.earlierView = viewNow();
    for (const each of page.querySelectorAll("noscript")) each.remove();
    document.querySelector("style").replaceWith(page.querySelector("style"));
    document.body.replaceWith(page.body);
    // A script that was only parsed does not run, so each is replaced by a new one.
    for (const parsed of all("body script")) {
      const script = document.createElement("script");
      for (const { name, value } of parsed.attributes) script.setAttribute(name, value);
      script.textContent = parsed.textContent;
      parsed.replaceWith(script);
    }
  }

  async function update() {
    if (isInUse()) return;
    if (location.protocol === "file:") {
      // A file cannot be fetched, and has no server that could fail.
      history.replaceState({ view: viewNow() }, "");
      location.reload();
      return;
    }
    const page = await fetched();
    if (page) await picturesOf(page);
    if (page && !isInUse() && !signal.aborted) show(page);
  }

  // A reader who has chosen a time on the map is left undisturbed for longer.
  function isInUse() {
    const isPlaying = all("button").some((each) => each.textContent === "Pause");
    const rest = location.hash.includes("time=") ? 15 * PAUSE : PAUSE / 2;
    return !document.getElementById("reloading").checked || isHeld || isPlaying || Date.now() - touched <= rest;
  }

  const quietly = { capture: true, passive: true, signal };
  for (const kind of ["pointerdown", "pointermove", "keydown", "wheel", "input"]) {
    addEventListener(kind, () => (touched = Date.now()), quietly);
  }
  addEventListener("pointerdown", () => (isHeld = true), quietly);
  for (const kind of ["pointerup", "pointercancel", "contextmenu"]) addEventListener(kind, () => (isHeld = false), quietly);

  // The view is restored again when the pictures and the map have taken their places.
  const view = window.earlierView ?? history.state?.view;
  if (view) {
    const shown = touched;
    history.replaceState({ ...history.state, view: null }, "");
    restore(view);
    for (const kind of ["load", "mapready"]) {
      addEventListener(kind, () => touched === shown && restore(view), { signal });
    }
  }
  const timer = setInterval(update, PAUSE);
  signal.addEventListener("abort", () => clearInterval(timer));
})();
