// Keeps the data's age up to date, and puts the page into the past tense once the data is too old
// to be called "now". live.html defines DATA_AGE.
(() => {
  const MINUTE = 60000;
  const written = Date.parse(DATA_AGE.written);
  const opened = performance.now();
  // If the device's clock shows a time before this page was written, that clock is behind. The time
  // is then counted from when the page was written.
  const isBehind = Date.now() < written - 2 * MINUTE;
  const now = () => (isBehind ? written + performance.now() - opened : Math.max(Date.now(), written));
  const minutesSince = (stamp) => Math.max(0, (now() - Date.parse(stamp)) / MINUTE);
  const all = (selector) => document.querySelectorAll(selector);

  // `_in_words` in site/pages/top.py must follow the same rule.
  function inWords(minutes) {
    let words = `${Math.floor(minutes)} min`;
    if (minutes >= 120) words = `${Math.floor(minutes / 60)} hours`;
    if (minutes >= 2880) words = `${Math.floor(minutes / 1440)} days`;
    return isBehind ? `at least ${words}` : words;
  }

  function showAge() {
    const minutes = minutesSince(DATA_AGE.until);
    for (const each of all(".age")) {
      const own = minutesSince(each.dataset.until);
      each.textContent = isBehind && own < 1 ? "" : `, ${inWords(own)} ago`;
    }
    for (const each of all(".wrong-clock")) each.hidden = !isBehind;
    if (minutes > DATA_AGE.freshFor) {
      for (const each of all("[data-past]")) each.textContent = each.dataset.past;
    }
    if (minutes > DATA_AGE.patience) {
      for (const each of all(".how-stale")) each.textContent = `No new data for ${inWords(minutes)}`;
      document.getElementById("stale").hidden = false;
      document.getElementById("now")?.classList.add("stale");
    }
  }

  showAge();
  const timer = setInterval(showAge, 20000);
  pageLife.signal.addEventListener("abort", () => clearInterval(timer));
})();
