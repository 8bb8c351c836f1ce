// Lists the verdicts, and draws one text's results as pairs of bars, with buttons to choose the text and what the bars show.

const format = (value) => value.toLocaleString("en", value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });

// Each row is a label and two values. Rows without values are left out.
function drawBars(rows, unit, isLogarithmic) {
  rows = rows.filter(([, ...values]) => !values.includes(null));
  const scale = isLogarithmic ? Math.log1p : (value) => value;
  const longest = Math.max(...rows.flatMap(([, ...values]) => values.map(scale))) || 1;
  const drawBar = (value, side) => {
    const bar = element("span", side === 0 ? "first" : "second");
    bar.style.width = `calc((100% - 7rem) * ${scale(value) / longest})`;
    return element("div", "bar", bar, `${format(value)} ${unit}`);
  };
  const cells = rows.flatMap(([label, ...values]) => [element("div", "", label), element("div", "", ...values.map(drawBar))]);
  return element("div", "chart", ...cells);
}

// A row of buttons, of which one is pressed: at first, the first.
function drawChoice(names, onChoice) {
  const buttons = names.map((name) => element("button", "", name));
  const choose = (chosen) => {
    buttons.forEach((button, index) => button.setAttribute("aria-pressed", index === chosen));
    onChoice(chosen);
  };
  buttons.forEach((button, index) => button.addEventListener("click", () => choose(index)));
  choose(0);
  return buttons;
}

// `views` maps each button's name to a caption and a chart.
function drawChart(id, [first, second], views) {
  const figure = element("div", "");
  const buttons = drawChoice(Object.keys(views), (chosen) => {
    const [caption, chart] = Object.values(views)[chosen];
    const legend = element("div", "row note", element("span", "key first", first), element("span", "key second", second), caption);
    figure.replaceChildren(legend, chart);
  });
  byId(id).replaceChildren(element("div", "row", ...buttons), figure);
}

const pairName = ({ fixed, variable }) => `${fixed.codec} against ${variable.codec}`;
const sides = (pair, key) => [pair.fixed[key], pair.variable[key]];

function drawText(index) {
  const { pairs, robustness } = data.results.texts[index];
  const pairView = (caption, key, unit) => [caption, drawBars(pairs.map((pair) => [pairName(pair), ...sides(pair, key)]), unit)];
  const speedView = (key) => pairView("Longer is faster.", key, "MB/s");
  drawChart("pairs", ["fixed", "variable"], {
    Size: pairView("Stream size over text size. Shorter is better.", "ratio", ""),
    Pack: speedView("pack_mb_s"),
    Unpack: speedView("unpack_mb_s"),
    "Decode, then search": speedView("decode_then_search_mb_s"),
    "Search on the trie": speedView("trie_search_mb_s"),
    "Read a codeword": pairView("Shorter is faster.", "read_ns_per_codeword", "ns"),
  });

  const pathView = (side) => {
    const rows = pairs.map((pair) => [pairName(pair), pair[side].trie_search_mb_s, pair[side].decode_then_search_mb_s]);
    return ["Longer is faster.", drawBars(rows, "MB/s")];
  };
  drawChart("paths", ["on the trie", "decode, then search"], { Fixed: pathView("fixed"), Variable: pathView("variable") });

  const flipView = (key) => {
    const rows = robustness.map((pair) => [`${pairName(pair)}, ${pair.flipped}`, ...sides(pair, key)]);
    return ["A logarithmic scale. Shorter is better.", drawBars(rows, "bytes", true)];
  };
  drawChart("flips", ["fixed", "variable"], { Median: flipView("median_bytes"), Mean: flipView("mean_bytes"), Worst: flipView("worst_bytes") });

  const tables = data.tables[index];
  byId("robustness").hidden = byId("flips-table").hidden = robustness.length === 0;
  byId("text-summary").textContent = tables.summary;
  byId("flip-note").textContent = tables.flip_note;
  for (const name of ["speeds", "searches", "references", "flips"]) drawTable(`${name}-table`, tables[name]);
}

for (const [id, isLikeForLike] of [["verdict", true], ["others", false]]) {
  const verdicts = data.results.verdicts.filter((verdict) => verdict.like_for_like === isLikeForLike);
  byId(id).querySelector("ul").replaceChildren(...verdicts.map(({ sentence }) => element("li", "", sentence)));
  byId(id).hidden = verdicts.length === 0;
}
byId("method").textContent = data.method;
byId("speed-note").textContent = data.speed_note;
byId("texts").replaceChildren(...drawChoice(data.results.texts.map(({ file }) => file), drawText));
