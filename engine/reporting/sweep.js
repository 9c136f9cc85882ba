"use strict";

// A sweep's heat map and table. Users' text goes in as text nodes, or through `literal`.

const ROWS_A_PAGE = 25;
const LONGEST_UNBROKEN = 24; // As in elements.py.
const COLUMNS_ON_PAPER = 9;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const literal = (text) => text.replace(/[&<>%]/g, (mark) => `&#${mark.charCodeAt(0)};`);

async function inflate(text) {
  const packed = atob(text);
  const bytes = new Uint8Array(packed.length).map((_, at) => packed.charCodeAt(at));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Gives a column its `values`, and the `text` and the `number` of each row. */
async function unpack(column, rows) {
  const planes = await inflate(column.numbers);
  const bytes = planes.map((_, at) => planes[(at % 8) * rows + (at >> 3)]);
  const values = (column.values = new Float64Array(bytes.buffer));
  if (column.levels) {
    const levels = JSON.parse(new TextDecoder().decode(await inflate(column.levels)));
    const numbers = levels.map((level) => parseFloat(level.replaceAll(",", "")));
    column.levels = levels;
    column.text = (row) => levels[values[row]];
    column.number = column.numeric ? (row) => numbers[values[row]] : null;
    return;
  }
  const [full, brief] = [column.digits, Math.min(column.digits, 2)].map(
    (digits) =>
      new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
  );
  column.number = (row) => values[row] / 10 ** column.digits + 0;
  column.text = (row) => {
    const value = column.number(row);
    if (Number.isNaN(value)) return "";
    return (value && Math.abs(value) < 0.01 ? full : brief).format(value);
  };
}

function path(strokes) {
  const points = strokes.flatMap((stroke) => [...stroke, [null, null]]);
  return { x: points.map(([x]) => x), y: points.map(([, y]) => y) };
}

/** A box around each run of failing cells, and the sides of those that comply and are eligible. */
function regions(verdicts, { failing, outlined }) {
  const is = (codes, x, y) => codes.includes(verdicts[y]?.[x]);
  const [boxes, sides] = [[], []];
  for (let y = 0; y <= verdicts.length; y++) {
    for (let x = 0, from = 0; x <= verdicts[0].length; x++) {
      const [left, low, high] = [x - 0.5, y - 0.5, y + 0.5];
      if (is(outlined, x, y) !== is(outlined, x - 1, y)) sides.push([[left, low], [left, high]]);
      if (is(outlined, x, y) !== is(outlined, x, y - 1)) sides.push([[left, low], [left + 1, low]]);
      if (is(failing, x, y) && !is(failing, x - 1, y)) from = left;
      if (!is(failing, x, y) && is(failing, x - 1, y)) {
        boxes.push([[from, low], [left, low], [left, high], [from, high], [from, low]]);
      }
    }
  }
  return [path(boxes), path(sides)];
}

function heatMap({ columns, map }, everyRow) {
  const named = Object.fromEntries(columns.map((column) => [column.name, column]));
  const view = { x: map.keys[0], y: map.keys[1], result: map.result };
  const [chart, note] = ["chart-map", "map-note"].map((id) => document.getElementById(id));
  const others = () => map.keys.filter((key) => key !== view.x && key !== view.y);

  function choice(label, id, options, chosen, choose) {
    const select = element("select", { id });
    for (const [value, text] of options) select.add(new Option(text, value));
    select.value = chosen;
    select.onchange = () => {
      choose(select.value);
      update();
      document.getElementById(id).focus();
    };
    return element("label", {}, label, select);
  }

  function controls() {
    const keys = map.keys.map((key) => [key, key]);
    const results = columns.filter(({ role }) => role === "result").map((c) => [c.name, c.label]);
    const axis = (label, side, other) =>
      choice(label, `map-${side}`, keys, view[side], (key) => {
        if (key === view[other]) view[other] = view[side];
        view[side] = key;
      });
    const held = (key) =>
      choice(`Hold ${key} at`, `hold-${key}`, named[key].levels.entries(), map.held[key], (code) => {
        map.held[key] = Number(code);
      });
    return [
      choice("Result", "map-result", results, view.result, (name) => (view.result = name)),
      ...(view.y ? [axis("Across", "x", "y"), axis("Up", "y", "x")] : []),
      ...others().map(held),
    ];
  }

  /** The values that some rows have for a key, and each row's place among them. */
  function scale(key, rows) {
    if (!key) return { names: [""], place: () => 0, label: "" };
    const { values, levels, label } = named[key];
    const codes = [...new Set(rows.map((row) => values[row]))].sort((a, b) => a - b);
    const places = new Map(codes.map((code, place) => [code, place]));
    const names = codes.map((code) => literal(levels[code]));
    return { names, place: (row) => places.get(values[row]), label };
  }

  /** A path by its file, and a long list by its ends. */
  function shortened(name) {
    return name.replace(/^.{9,}([\\/].{1,24})$/, "…$1").replace(/^([[{].{11}).{3,}(.{8})$/, "$1…$2");
  }

  function label(axis, { names, label }) {
    const every = Math.ceil(names.length / map.mostTicks);
    axis.tickvals = [...names.keys()].filter((place) => place % every === 0);
    axis.ticktext = axis.tickvals.map((place) => shortened(names[place]));
    axis.range = [-0.5, names.length - 0.5];
    axis.title.text = label;
  }

  function update() {
    document.getElementById("map-controls").replaceChildren(...controls());
    const held = others();
    const rows = everyRow.filter((row) => held.every((key) => named[key].values[row] === map.held[key]));
    const [x, y, result] = [scale(view.x, rows), scale(view.y, rows), named[view.result]];
    const tooLarge = x.names.length * y.names.length > map.mostCells;
    note.textContent = tooLarge ? "These two keys have too many values for a map." : "";
    if (!rows.length) note.textContent = "No combination has these values.";
    if (note.textContent) return Plotly.purge(chart);
    const grid = () => y.names.map(() => x.names.map(() => null));
    const [z, text, verdicts, resultLabel] = [grid(), grid(), grid(), literal(result.label)];
    for (const row of rows) {
      const [across, up] = [x.place(row), y.place(row)];
      z[up][across] = result.number(row);
      verdicts[up][across] = named.compliant.values[row];
      text[up][across] =
        `${view.x}: ${x.names[across]}<br>${view.y ? `${view.y}: ${y.names[up]}<br>` : ""}` +
        `${resultLabel}: ${result.text(row)}<br>Compliant: ${named.compliant.text(row)}`;
    }
    const figure = structuredClone(map.look);
    [{ z, text }, ...regions(verdicts, map)].forEach((data, at) => Object.assign(figure.data[at], data));
    figure.data[0].colorbar.title.text = resultLabel;
    label(figure.layout.xaxis, x);
    label(figure.layout.yaxis, y);
    if (!view.y) figure.layout.height = 260;
    return draw(chart, figure);
  }

  return update();
}

/** The test that a filter's text stands for. One that is no number matches no number. */
function filterOf(column, typed) {
  const wanted = typed.trim().toLowerCase();
  if (!column.number) {
    const texts = column.levels.map((level) => level.toLowerCase());
    const matches = texts.map((text) => (texts.includes(wanted) ? text === wanted : text.includes(wanted)));
    return (row) => matches[column.values[row]];
  }
  const [, sign, from, to] = wanted.replace(/[,\s]/g, "").match(/^([<>]=?|=|)(.*?)(?:\.\.(.*))?$/);
  const [a, b] = [from, to].map((text) => (text ? Number(text) : NaN));
  const tests = { "<": (v) => v < a, "<=": (v) => v <= a, ">": (v) => v > a, ">=": (v) => v >= a };
  const test = to === undefined ? (tests[sign] ?? ((v) => v === a)) : (v) => v >= a && v <= b;
  return (row) => test(column.number(row));
}

function table({ columns }, everyRow) {
  const [holder, previous, next] = ["table-rows", "previous", "next"].map((id) => document.getElementById(id));
  const filters = new Map();
  let [ordered, rows, first] = [everyRow, everyRow, 0];
  const cell = (tag, at, ...children) => {
    const classes = [columns[at].role === "note" && "words", at >= COLUMNS_ON_PAPER && "extra"];
    if (columns[at].role !== "note" && children[0].length > LONGEST_UNBROKEN) classes.push("long");
    return element(tag, { className: classes.filter(Boolean).join(" ") }, ...children);
  };

  function show(from) {
    first = from;
    const shown = rows.slice(first, first + ROWS_A_PAGE);
    const line = (row) => element("tr", {}, ...columns.map((column, at) => cell("td", at, column.text(row))));
    holder.tBodies[0].replaceChildren(...shown.map(line));
    const counts = [first + 1, first + shown.length, rows.length].map((n) => n.toLocaleString("en-US"));
    document.getElementById("row-count").textContent = rows.length
      ? `Rows ${counts[0]} to ${counts[1]} of ${counts[2]}`
      : "No row matches.";
    previous.disabled = first === 0;
    next.disabled = first + ROWS_A_PAGE >= rows.length;
  }

  function select() {
    const tests = [...filters.values()];
    rows = ordered.filter((row) => tests.every((test) => test(row)));
    show(0);
  }

  function sort(column, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const each of heading.parentElement.children) each.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const keys = everyRow.map(column.number ?? column.text);
    const isEmpty = (row) => keys[row] === "" || Number.isNaN(keys[row]);
    const order = (a, b) => (keys[a] > keys[b]) - (keys[a] < keys[b]);
    ordered = [...everyRow].sort((a, b) => isEmpty(a) - isEmpty(b) || sign * order(a, b));
    select();
  }

  const headings = columns.map((column, at) => {
    const text = column.role === "key" ? column.name.replace(".", ".\u200b") : column.label;
    const button = element("button", { type: "button", id: `sort-${column.name}` }, text);
    button.onclick = () => sort(column, button.parentElement);
    return cell("th", at, button);
  });
  const inputs = columns.map((column, at) => {
    const input = element("input", { id: `filter-${column.name}`, placeholder: "filter", size: 4 });
    input.setAttribute("aria-label", `Filter by ${column.label}`);
    input.oninput = () => {
      if (input.value.trim()) filters.set(column, filterOf(column, input.value));
      else filters.delete(column);
      select();
    };
    return cell("th", at, input);
  });
  holder.tHead.append(element("tr", {}, ...headings), element("tr", { className: "screen" }, ...inputs));
  previous.onclick = () => show(first - ROWS_A_PAGE);
  next.onclick = () => show(first + ROWS_A_PAGE);
  show(0);
}

(async () => {
  const sweep = JSON.parse(document.getElementById("sweep").textContent);
  await Promise.all(sweep.columns.map((column) => unpack(column, sweep.rows)));
  const everyRow = Array.from({ length: sweep.rows }, (_, row) => row);
  if (sweep.map) await heatMap(sweep, everyRow);
  table(sweep, everyRow);
})();
