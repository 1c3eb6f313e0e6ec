// The explorer's sliders, choices and buttons.
let factors = factorsOf("start"), openCell = null, layout = null;
const slices = new Map(); // the index at which the chart holds each other dimension

function chooseMember() {
  layout = layoutOf(byId("explorer-member").value);
  const weakest = layout.cells.reduce((a, b) => (written.beta[b] < written.beta[a] ? b : a), layout.cells[0]);
  slices.clear();
  byId("explorer-slices").replaceChildren();
  for (const dimension of layout.slices) {
    const select = add(add(byId("explorer-slices"), "label", {}, `${dimension.title} `), "select");
    const places = new Set(layout.cells.filter((cell) => matters(dimension, cell)).map((cell) => at(dimension.place, cell)));
    for (const place of places) add(select, "option", { value: place }, short(dimension.labels[place]));
    if (places.has(at(dimension.place, weakest))) select.value = at(dimension.place, weakest);
    slices.set(dimension, +select.value);
    select.addEventListener("change", () => { slices.set(dimension, +select.value); update(); });
  }
  update();
}

function pick(cell) {
  openCell = cell;
  update();
  byId("cell").focus({ preventScroll: true });
  if (cell !== null) byId("cell-result").scrollIntoView({ block: "nearest" });
}

const shown = (value) => (Number.isFinite(value) ? value.toFixed(3) : "-");
function update(typedIn) {
  const now = outcomeOf(factors), beyond = distinct.filter(now.isBeyond).length;
  for (const key of ["mean", "lowest", "objective", "material"]) {
    byId(`explorer-${key}`).textContent = shown(now[key]);
    byId(`explorer-${key}-written`).textContent = shown(written[key]);
  }
  byId("explorer-warning").textContent = beyond
    ? `${beyond} of ${distinct.length} cells lie beyond their tables, so these figures are rough. Download the code and run it.` : "";
  for (const [input, name] of controls) if (input !== typedIn) input.value = +factors.get(name).toPrecision(4);
  const isCut = (cell) => [...slices].every(([dimension, place]) => !matters(dimension, cell) || at(dimension.place, cell) === place);
  drawChart(layout.cells.filter(isCut), layout.x, now, openCell, pick);
  byId("cell").hidden = openCell === null;
  if (openCell !== null) writeSheet(openCell, factors, now);
  // The explorer prints once the reader has moved a factor or opened a cell.
  const isMoved = data.sliders.some((slider) => factors.get(slider.name) !== slider.start);
  byId("explorer").classList.toggle("screen-only", openCell === null && !isMoved);
}

function setFactors(chosen, typedIn) {
  factors = chosen;
  byId("explorer-refusal").textContent = "";
  update(typedIn);
}

const controls = data.sliders.flatMap(({ name, low, high }, place) => {
  const row = byId("explorer-sliders").children[place];
  const step = 10 ** Math.floor(Math.log10((high - low) / 200));
  return [{ type: "range", id: `factor-${place}`, step }, { type: "number", "aria-label": name, step: "any" }].map((kind) => {
    const input = add(row, "input", { min: low, max: high, ...kind });
    input.addEventListener("input", () => {
      if (input.valueAsNumber >= low && input.valueAsNumber <= high) return setFactors(factors.set(name, input.valueAsNumber), input);
      byId("explorer-refusal").textContent = `${name} takes a number from ${low} to ${high} here, so the results are still for `
        + `${name} = ${short(factors.get(name), 4)}. For any other value, download the code, edit it and run it.`;
    });
    // Redrawing the chart here would swallow the click on a point that ends the typing.
    input.addEventListener("change", () => { input.value = +factors.get(name).toPrecision(4); });
    return [input, name];
  });
});

function codeFile() {
  const quoted = (text) => JSON.stringify(text).replaceAll("\x7f", "\\u007f");
  const sources = new Map(data.file.sources);
  const lines = data.file.factors.map(([name, value]) => {
    if ((factors.get(name) ?? value) !== value) sources.set(`factors.${name}`, { source: "Chosen in the report's explorer", status: "assumed" });
    return `${quoted(name)} = ${factors.get(name) ?? value}`;
  });
  const range = (s) => (s.range ? `, range = [${s.range.join(", ")}]` : "");
  const cited = [...sources].map(([key, s]) => `${quoted(key)} = { source = ${quoted(s.source)}, status = ${quoted(s.status ?? "unverified")}${range(s)} }`);
  return [data.file.head, "[factors]", ...lines, "", "[sources]", ...cited, ""].join("\n");
}

for (const block of data.blocks) add(byId("explorer-member"), "option", { value: block.member }, nameOf(block.member));
byId("explorer-member").addEventListener("change", chooseMember);
byId("cell-close").addEventListener("click", () => pick(null));
for (const key of ["written", "start"]) {
  byId(`explorer-to-${key}`)?.addEventListener("click", () => setFactors(factorsOf(key)));
}
byId("explorer-download").addEventListener("click", () => {
  const href = URL.createObjectURL(new Blob([codeFile()], { type: "application/toml" }));
  const link = add(document.body, "a", { href, download: "chosen.toml" });
  link.click();
  link.remove();
});
byId("explorer-panel").hidden = false;
chooseMember();
