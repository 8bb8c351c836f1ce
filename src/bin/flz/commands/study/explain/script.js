// Steps through the encoder. Only the text, entries and rows near the step are drawn, so a long
// text is as quick as a short one.

const BYTES_BEFORE = 280;
const BYTES_AFTER = 140;
const SOURCE_MARGIN = 12;
const ENTRIES_SHOWN = 60;
const ROWS_SHOWN = 16;

const { text, steps, table, search, search_view: searchView } = data;
const isLearned = data.codec.startsWith("lzw-learned");
const hasWindow = data.window !== null;
const cell = (index, head) => table.rows[index][table.heads.indexOf(head)];
const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

// Every entry in order. Each step learns which were in the dictionary after it.
const entries = [];
let firstEntry = 0;
for (const step of steps) {
  for (const entry of step.added) entries.push(entry);
  step.firstEntry = firstEntry;
  step.entriesEnd = entries.length;
  if (step.resets) firstEntry = entries.length;
}

const usedEntry = (step) => (hasWindow || isLearned || step.reference < 256 ? null : entries[step.firstEntry + step.reference - 256]);

// Where the matched text occurred before, or null.
function sourceStart(step) {
  if (search) return null;
  if (hasWindow) return step.matched > 0 ? step.start - step.reference : null;
  return usedEntry(step)?.start ?? null;
}

// The end of the pattern's match that each byte is in, or 0.
const matchEnds = new Uint32Array(text.length);
for (const [start, end] of search?.matches ?? []) matchEnds.fill(end, start, end);

function drawByte(at, step, source) {
  const byte = text[at];
  const ahead = at - step.start;
  const isPlain = byte > 32 && byte < 127;
  const symbol = { 10: "\u21b5", 32: "\u00b7" }[byte];
  const roles = {
    code: !isPlain && !symbol,
    window: hasWindow && ahead < 0 && -ahead <= data.window,
    source: source !== null && at >= source && at < source + step.matched,
    match: ahead >= 0 && ahead < step.matched,
    literal: ahead >= step.matched && ahead < step.matched + step.literal,
    ahead: hasWindow && ahead >= step.matched + step.literal && ahead < data.look_ahead,
    unread: ahead >= 0,
    found: matchEnds[at] > 0,
    end: matchEnds[at] === at + 1,
  };
  const glyph = isPlain ? String.fromCharCode(byte) : (symbol ?? byte.toString(16).padStart(2, "0"));
  const drawn = element("span", Object.keys(roles).filter((role) => roles[role]).join(" "), glyph);
  drawn.title = `position ${at + 1}, byte ${byte}`;
  return drawn;
}

function drawText(step) {
  const source = sourceStart(step);
  // Moving in whole stretches keeps the text still between most steps.
  const anchor = step.start - (step.start % BYTES_AFTER);
  const near = [anchor - BYTES_BEFORE, anchor + 2 * BYTES_AFTER];
  const stretches = source === null ? [near] : [[source - SOURCE_MARGIN, Math.min(source + 3 * SOURCE_MARGIN, near[0])], near];
  const drawn = [];
  let end = 0;
  const skipTo = (at) => at > end && drawn.push(element("span", "code unread", `\u2026 ${count(at - end, "byte")} \u2026`));
  for (const [from, to] of stretches.filter(([from, to]) => to > Math.max(from, 0))) {
    skipTo(from);
    for (end = Math.max(from, end); end < Math.min(to, text.length); end++) drawn.push(drawByte(end, step, source));
  }
  skipTo(text.length);
  byId("text").replaceChildren(...drawn);
}

function drawLearned(step) {
  const { rows } = data.learned_table;
  // The entry, and all that it is made of.
  const parts = (entry) => (entry < 256 ? [] : [...data.learned[entry - 256].flatMap(parts), entry]);
  const shown = [...new Set(parts(step.reference))].sort((one, other) => one - other).slice(-ROWS_SHOWN);
  drawTable("learned", data.learned_table, shown.map((entry) => rows[entry - 256])).at(-1)?.classList.add("match");
  byId("learned").hidden = shown.length === 0;
  const own = shown.length > 0 ? "This step's entry is made of these:" : "This step's entry is a single byte.";
  byId("dictionary-note").textContent =
    `Entries 0 to 255 are the single bytes. Before the first step the encoder chose ${rows.length} more, which the stream stores. ${own}`;
}

function drawDictionary(step) {
  if (isLearned) return drawLearned(step);
  const size = step.entriesEnd - step.firstEntry;
  const shown = entries.slice(Math.max(step.firstEntry, step.entriesEnd - ENTRIES_SHOWN), step.entriesEnd);
  const used = usedEntry(step);
  if (used && !shown.includes(used)) shown.unshift(used);
  const role = (entry) => (entry === used ? "match" : step.added.includes(entry) ? "literal" : "");
  byId("entries").replaceChildren(...shown.map((entry) => element("span", role(entry), entry.label)));
  const part = size > ENTRIES_SHOWN ? `, of which these are the latest ${ENTRIES_SHOWN}` : "";
  byId("dictionary-note").textContent =
    `Entries 0 to 255 are the single bytes. The encoder has added ${size}${part}. Green is new in this step.`;
}

function story(step) {
  if (!hasWindow) {
    const added = step.added.length > 0 ? ` The dictionary gains ${step.added.map(({ number }) => number).join(", ")}.` : "";
    const reset = step.resets ? " The dictionary is full, so it starts again." : "";
    return `Entry ${step.reference} covers ${count(step.matched, "byte")}.${added}${reset}`;
  }
  const literal = `write ${count(step.literal, "byte")} as ${step.literal === 1 ? "it is" : "they are"}.`;
  if (step.matched === 0) return `The window offers no copy: ${literal}`;
  return `Copy ${count(step.matched, "byte")} from ${step.reference} back${step.literal > 0 ? `, then ${literal}` : "."}`;
}

const findings = (index) => searchView.steps.rows[index][searchView.steps.heads.indexOf("finds")] ?? "";
const nextMatch = () => steps.findIndex((_, index) => index > current && findings(index).startsWith("match"));

function drawSearch(index) {
  const { label, states: [before, after] } = search.steps[index];
  const name = (state) => search.states[state].name;
  const found = findings(index) ? [" ", element("strong", "", `Here: ${findings(index)}.`)] : [];
  const story = `The phrase ${cell(index, "match")} has label L${label}, which leads from ${name(before)} to ${name(after)}.`;
  byId("search-story").replaceChildren(story, ...found);
  const drawMove = ([to, selects], from) =>
    element("span", `key ${from === before ? "match" : "ahead"}`, `${name(from)} \u2192 ${name(to)}${selects ? " (line selected)" : ""}`);
  const moves = search.labels[label].map(drawMove).filter((_, from) => search.states[from].relevant);
  byId("moves").replaceChildren(`L${label} from each state:`, ...moves);
  const { labels } = searchView;
  const own = labels.rows.findIndex(([name]) => name === `L${label}`);
  const first = own - (own % ROWS_SHOWN);
  drawTable("labels", labels, labels.rows.slice(first, first + ROWS_SHOWN))[own - first].className = "match";
  byId("next-match").disabled = nextMatch() < 0;
}

let current = 0;

function show(index) {
  current = Math.max(0, Math.min(index, steps.length - 1));
  const step = steps[current];
  byId("first").disabled = byId("back").disabled = current === 0;
  byId("last").disabled = byId("forward").disabled = current >= steps.length - 1;
  byId("slider").value = current;
  byId("counter").textContent = step ? `Step ${current + 1} of ${steps.length}` : "An empty text takes no steps";
  if (!step) return;

  byId("story").textContent = story(step);
  byId("match").textContent = cell(current, "match") || "none";
  byId("output").textContent = cell(current, "output");
  byId("codeword").textContent = cell(current, "codeword");
  const textBits = 8 * (step.start + step.matched + step.literal);
  byId("ratio").textContent = `${cell(current, "ratio")} (${step.bits} / ${textBits} bits)`;
  drawText(step);
  if (!hasWindow) drawDictionary(step);

  const firstRow = Math.max(0, current + 1 - ROWS_SHOWN);
  if (search) drawSearch(current);
  const shown = searchView?.steps ?? table;
  const rows = drawTable(search ? "search-steps" : "steps", shown, shown.rows.slice(firstRow, current + 1));
  rows.forEach((row, offset) => row.addEventListener("click", () => show(firstRow + offset)));
  rows.at(-1).setAttribute("aria-current", "step");
}

const moves = { first: () => 0, back: () => current - 1, forward: () => current + 1, last: () => steps.length - 1, "next-match": nextMatch };
for (const [id, move] of Object.entries(moves)) byId(id).addEventListener("click", () => show(move()));
document.addEventListener("keydown", (event) => {
  const move = { ArrowLeft: moves.back, ArrowRight: moves.forward }[event.key];
  if (move && !event.altKey && !event.metaKey && event.target !== byId("slider")) show(move());
});
byId("slider").max = Math.max(0, steps.length - 1);
byId("slider").addEventListener("input", (event) => show(Number(event.target.value)));
const applies = {
  window: hasWindow,
  dictionary: !hasWindow,
  learned: isLearned,
  sources: !isLearned && !search,
  search: Boolean(search),
  encoding: !search,
};
for (const part of document.querySelectorAll("[data-for]")) part.hidden = !applies[part.dataset.for];
if (search) {
  document.title = byId("title").textContent = searchView.title;
  byId("summary").textContent = `${data.codec}: ${searchView.summary}`;
  byId("method").replaceChildren(...searchView.method.map((sentence) => element("li", "", sentence)));
  drawTable("states", searchView.states);
}
show(0);
