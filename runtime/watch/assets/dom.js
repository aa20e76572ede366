// Building blocks. Text from a run enters the page only as text nodes, never as markup.

// Okabe and Ito's colours, which stay apart for colour-blind readers. Lines differ in their dashes too.
const COLOUR = {
  blue: "#0072b2", orange: "#e69f00", green: "#009e73", red: "#d55e00", sky: "#56b4e9", purple: "#b5508a",
  ink: "#1b2430", grey: "#7b8694",
};
const STAGES = {
  market: { colour: COLOUR.blue },
  pricing: { colour: COLOUR.orange, dash: [7, 3] },
  scheduling: { colour: COLOUR.green, dash: [2, 2] },
};

// With more ESs than this, the map takes the whole width, and charts sort them in place of naming them.
const FEW_SERVERS = 30;

const WHOLE_STEPS = [1, 10, 100, 1e3, 1e4, 1e5, 1e6].flatMap((power) => [power, 2 * power, 5 * power]);

const sum = (values) => values.reduce((total, value) => total + value, 0);

function gathered(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child) node.append(child);
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function setChildren(node, ...children) {
  node.replaceChildren();
  fill(node, {}, children);
}

/** Clears a canvas, and returns a pen that draws on it in the page's pixels. */
function penOf(canvas, width, height) {
  const [across, down] = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}

/** Shows a note, or hides it if there is nothing to say. */
function setNote(id, text) {
  Object.assign(byId(id), { textContent: text ?? "", hidden: !text });
}

const FORMATS = [0, 1, 2, 3].map(
  (digits) => new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
);
const number = (value, digits = 0) => (value == null ? "" : FORMATS[digits].format(value));
const brief = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 }).format;
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const link = (text, onclick) => html("button", { class: "link", type: "button", onclick }, text);

/** A column is a heading, a function from a row to its cell, and a class. */
function setTable(id, columns, rows, whenEmpty) {
  const cells = (row) => columns.map(([, cell, kind = ""]) => html("td", { class: kind }, cell(row)));
  setChildren(
    byId(id),
    html("thead", {}, html("tr", {}, columns.map(([name, , kind = ""]) => html("th", { class: kind }, name)))),
    html(
      "tbody",
      {},
      rows.map((row) => html("tr", { class: row.isSum ? "sum" : "" }, cells(row))),
      !rows.length && html("tr", {}, html("td", { class: "empty", colspan: columns.length }, whenEmpty)),
    ),
  );
}

function showTip(text, x, y) {
  setNote("tip", text);
  const tip = byId("tip");
  tip.style.left = `${Math.max(0, Math.min(x + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${y + tip.offsetHeight + 20 > innerHeight ? y - tip.offsetHeight - 10 : y + 14}px`;
}
const hideTip = () => setNote("tip", "");

const legendEntry = (text, ...shapes) =>
  html("span", {}, svg("svg", { width: 20, height: 14, viewBox: "-10 -7 20 14" }, shapes), text);
