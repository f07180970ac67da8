// Filling the page from its content: tabs, tables, charts and the viewer.

const content = JSON.parse(byId("content").textContent);
const units = unitsFor(content.views[0].length);
const inUnits = (seconds) => (seconds / units.seconds).toFixed(content.views[0].length > 50 * units.seconds ? 0 : 2);
const span = ({ top, bottom }) => `${inUnits(top)} – ${inUnits(bottom)}`;
const percent = (share) => `${(100 * share).toFixed(0)}%`;
const largest = (values) => values.reduce((a, b) => Math.max(a, Math.abs(b)), 0);

/** Put `nodes` under a section's heading, or hide the section if there are none. */
function fill(id, ...nodes) {
  const section = byId(id);
  const given = nodes.filter(Boolean);
  section.replaceChildren(section.firstElementChild, ...given);
  section.hidden = !given.length;
}

function tracksOf(view, index) {
  const { arriving } = view.cases[index];
  if (!arriving) return [];
  const tracks = [];
  const highest = largest(arriving.values);
  if (highest) {
    tracks.push({ title: "Arriving", label: "% of input", high: highest, colour: COLOURS.removed, curve: arriving });
  }
  if (view.cases.length > 1) return tracks; // the rest describes the job, and not a scanned value
  if (content.intervals.length) {
    const curve = content.generated;
    const marks = content.intervals.map(({ top, peak }, i) => ({ top, time: peak, text: `${i + 1}` }));
    const high = largest(curve.values);
    tracks.push({ title: "Generated", label: "% nearby", high, colour: COLOURS.generators, curve, marks });
  }
  if (content.windows.length) {
    const bars = content.windows.map(({ top, bottom, significance, found }) => (
      { top, bottom, value: significance, colour: found ? COLOURS.target : COLOURS.input }
    ));
    const values = bars.map(({ value }) => value);
    tracks.push({ title: "Evidence", label: "σ of chance", low: Math.min(0, ...values), high: Math.max(5, ...values), bars });
  }
  return tracks;
}

function showCurves(view, index) {
  byId("note").textContent = view.note;
  const curves = (name) => [
    { name: "Input", colour: COLOURS.input, width: 3, values: view[name] },
    { name: "Result", colour: COLOURS.result, values: view.cases[index][name] },
  ];
  const removed = { name: "Removed", colour: COLOURS.removed, values: view.cases[index].removedSpectrum };
  fill("spectra", view.spectrum && chart([...curves("spectrum"), ...(removed.values ? [removed] : [])], {
    first: 0, last: view.highestFrequency * units.seconds, low: -60, high: 3,
    label: `Frequency (${units.frequency}); decibels`,
  }));
  // The peak at zero lag would flatten the side lobes, which are what multiples make.
  const reach = view.autocorrelation && 1.2 * largest(view.autocorrelation.slice(view.mainLobe)) || 1;
  fill("autocorrelations", view.autocorrelation && chart(curves("autocorrelation"), {
    first: 0, last: view.longestLag / units.seconds, low: -reach, high: reach, label: `Lag (${units.time})`,
  }));
  const least = Math.min(...view.cases.map(({ misfit }) => misfit ?? Infinity));
  const rows = view.cases.map(({ name, misfit, share }) => [name, misfit ?? "", share]);
  fill("scan", rows.length > 1 && table(["Value", "Misfit", "Removed"], rows, (i) => view.cases[i].misfit === least));
}

function showRanking() {
  const hasTarget = content.intervals.some(({ target_share }) => target_share !== null);
  const titles = ["", `Interval (${units.time})`, "Peak", "Overall", ...(hasTarget ? ["In target"] : [])];
  const rows = content.intervals.map((each, i) => [
    i + 1, span(each), inUnits(each.peak), percent(each.share), ...(hasTarget ? [percent(each.target_share)] : []),
  ]);
  fill("generators", rows.length ? table(titles, rows) : element("p", content.unranked));
}

function showEvidence() {
  const share = ({ found, share_db }) => {
    if (found) return `${share_db.toFixed(0)} dB`;
    return share_db < 0 ? `under ${share_db.toFixed(0)} dB` : "cannot tell";
  };
  const rows = content.windows.map((each) => [span(each), each.significance.toFixed(1), share(each)]);
  const titles = [`Window (${units.time})`, "σ", "Multiples"];
  fill("evidence", rows.length && table(titles, rows, (i) => content.windows[i].found));
}

function showRun() {
  fill("parameters", table(["Name", "Value", "", "Meaning"], content.parameters));
  const { wavelet } = content;
  const reach = wavelet && wavelet.reach / units.seconds;
  fill("wavelet", wavelet && chart([{ colour: COLOURS.result, width: 1.5, values: wavelet.values }], {
    first: -reach, last: reach, low: -1.05, high: 1.05, label: `Time (${units.time}); peak ${short(wavelet.peak, 3)}`,
  }));
  fill("messages", content.messages && element("pre", content.messages));
  fill("header", content.header && element("pre", content.header));
}

function showTabs() {
  for (const { name, picture } of content.figures) {
    const page = Object.assign(element("main"), { className: "sheet", hidden: true });
    page.dataset.title = name;
    page.append(Object.assign(element("img"), { src: `data:image/png;base64,${picture}`, alt: name }));
    byId("run").before(page);
  }
  const pages = [...document.querySelectorAll("main")];
  const tabs = pages.map((page) => element("button", page.dataset.title));
  const open = (chosen) => pages.forEach((page, i) => {
    page.hidden = i !== chosen;
    tabs[i].setAttribute("aria-pressed", i === chosen);
  });
  tabs.forEach((tab, i) => (tab.onclick = () => open(i)));
  byId("tabs").append(...tabs);
  open(0);
}

document.title = byId("title").textContent = content.title;
byId("verdict").textContent = content.verdict;
showTabs();
showRanking();
showEvidence();
showRun();
new Viewer(content.views, tracksOf, showCurves).choose(0);
