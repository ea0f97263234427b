// Reloads the page every two minutes, unless someone is using it. The map's time, which is in the
// address, and the keyboard focus are kept.
(() => {
  const PAUSE = 120000;
  const FOCUSABLE = "a, button, input, select, summary, [tabindex]";
  let touched = Date.now();
  let isHeld = false;

  // After a reload, an element without an id is recognised by its link or by its text.
  const keyOf = (element) => element.id || element.getAttribute("href") || element.textContent.slice(0, 40);
  const withKey = (key) => [...document.querySelectorAll(FOCUSABLE)].filter((each) => keyOf(each) === key);

  function noteFocus() {
    const active = document.activeElement;
    const focus = active.matches(FOCUSABLE) ? [keyOf(active), withKey(keyOf(active)).indexOf(active)] : null;
    history.replaceState({ focus }, "");
  }

  function restoreFocus() {
    const [key, number] = history.state?.focus ?? [];
    if (key && document.activeElement === document.body) withKey(key)[number]?.focus({ preventScroll: true });
  }

  // Reload only if the server answers, since the browser's own error page would never reload.
  async function serverAnswers() {
    if (location.protocol === "file:") return true;
    try {
      return (await fetch(location.href, { cache: "no-store" })).ok;
    } catch {
      return false;
    }
  }

  // A reader who has chosen a time on the map is left undisturbed for longer.
  function isInUse() {
    const isPlaying = [...document.querySelectorAll("button")].some((each) => each.textContent === "Pause");
    const rest = location.hash.includes("time=") ? 15 * PAUSE : PAUSE / 2;
    return !document.getElementById("reloading").checked || isHeld || isPlaying || Date.now() - touched <= rest;
  }

  for (const kind of ["pointerdown", "pointermove", "keydown", "wheel", "input"]) {
    addEventListener(kind, () => (touched = Date.now()), { capture: true, passive: true });
  }
  addEventListener("pointerdown", () => (isHeld = true), true);
  for (const kind of ["pointerup", "pointercancel"]) addEventListener(kind, () => (isHeld = false), true);
  addEventListener("mapready", restoreFocus); // the map's controls are hidden until then
  restoreFocus();
  setInterval(async () => {
    if (isInUse() || !(await serverAnswers()) || isInUse()) return;
    noteFocus();
    location.reload();
  }, PAUSE);
})();
