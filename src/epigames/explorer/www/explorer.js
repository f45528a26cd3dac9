// Sends what the controls hold, and shows what comes back. Every number is worked out in Python.
"use strict";

const byId = (id) => document.getElementById(id);
const PLOT = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
const PATIENCE = 400; // milliseconds before the page says that it is working
const LARGEST_UPLOAD = 5_000_000; // bytes; one more is sent, so that the server refuses the file

let fields = new Map(); // by key
let edits = new Map(); // each edited field's text, the latest last
let serial = 0; // of the latest request
let waiting = false;
let queued = null; // what to ask for when the answer comes
let timer;

// Requests

function send(request) {
  waiting = true;
  queued = null;
  byId("results").setAttribute("aria-busy", "true");
  clearTimeout(timer);
  const why = request.full ? "The full test" : "Tuning a planner, or a model's first run,";
  timer = setTimeout(() => say("working", `Working… ${why} takes up to a minute.`), PATIENCE);
  Shiny.setInputValue("request", { serial: ++serial, ...request }, { priority: "event" });
}

// While a slider is dragged, the places that it passes during a run are skipped.
function update(more = {}) {
  if (waiting) queued = { ...queued, ...more };
  else send({ edits: [...edits], ...more });
}

function answered() {
  waiting = false;
  clearTimeout(timer);
  if (queued) update(queued);
  else byId("results").setAttribute("aria-busy", "false");
}

function on(kind, handle) {
  Shiny.addCustomMessageHandler(kind, (message) => {
    if (message.serial === serial) handle(message);
  });
}

// Controls

function connect(element) {
  const field = {
    element,
    key: element.dataset.key,
    box: element.querySelector(".value"),
    slider: element.querySelector("[type=range]"),
    stops: JSON.parse(element.dataset.stops),
    needs: JSON.parse(element.dataset.needs),
  };
  field.opening = field.box.value;
  field.box.addEventListener("change", () => change({ [field.key]: field.box.value }));
  field.slider?.addEventListener("input", () => change({ [field.key]: field.stops[field.slider.value] }));
  place(field);
  return [field.key, field];
}

// Puts the slider at the stop nearest to the box's number.
function place({ box, slider, stops }) {
  if (!slider) return;
  const gaps = stops.map((stop) => Math.abs(stop - parseFloat(box.value)));
  const nearest = gaps.indexOf(Math.min(...gaps));
  if (nearest >= 0) slider.value = nearest;
  slider.classList.toggle("unset", nearest < 0);
  slider.setAttribute("aria-valuetext", box.value || box.placeholder);
}

function fill(texts) {
  for (const [key, text] of Object.entries(texts)) {
    const field = fields.get(key);
    field.box.value = text;
    place(field);
    edits.delete(key);
    edits.set(key, text);
  }
  for (const { element, needs } of fields.values()) {
    element.hidden = needs !== null && !needs[1].includes(fields.get(needs[0]).box.value);
  }
}

function change(texts) {
  byId("unopened").replaceChildren();
  fill(texts);
  update();
}

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// A paragraph of text, in which a command or key in backticks is code, as in report/markup.py.
function paragraph(text) {
  const pieces = text.split(/(?<![^\s(])`(epigames [^`\n]+|[a-z_]+)`/); // every second piece was in backticks
  return make("p", {}, ...pieces.map((piece, index) => (index % 2 ? make("code", {}, piece) : piece)));
}

function showFaults(faults) {
  for (const { element, box } of fields.values()) {
    element.querySelector(".fault").replaceChildren();
    box.removeAttribute("aria-invalid");
  }
  byId("unplaced").replaceChildren();
  for (const { key, message, remedies } of faults) {
    const field = fields.get(key);
    const holder = field ? field.element.querySelector(".fault") : byId("unplaced");
    const buttons = Object.entries(remedies).map(([label, texts]) => {
      const onclick = () => {
        change(texts);
        // The button is about to go, and the keyboard's place must not go with it.
        (field?.element.hidden === false ? field : fields.get(Object.keys(texts)[0])).box.focus();
      };
      return make("button", { onclick }, label);
    });
    holder.append(paragraph(message), ...buttons);
    if (field) {
      field.box.setAttribute("aria-invalid", "true");
      field.element.closest("details").open = true;
    }
    // Not from under a slider that is in use.
    const elsewhere = document.activeElement.type === "range" && document.activeElement !== field?.slider;
    if (!elsewhere && !document.querySelector("input:active")) holder.scrollIntoView({ block: "nearest" });
  }
}

// Results

function say(state, text) {
  Object.assign(byId("status"), { className: state, textContent: text });
}

function draw(holder, charts) {
  const names = charts.map((chart) => `chart-${chart.name}`);
  let figures = [...holder.querySelectorAll("figure")];
  if (String(figures.map((figure) => figure.id)) !== String(names)) {
    for (const figure of figures) {
      Plotly.purge(figure.querySelector(".plot"));
      figure.remove();
    }
    figures = names.map((id) => {
      const plot = make("div", { className: "plot", role: "group" });
      return make("figure", { id }, make("h2", {}), make("ul", { className: "key" }), plot, make("figcaption", {}));
    });
    holder.append(...figures);
  }
  // All the text first, so that the browser lays the page out once.
  const plots = charts.map(({ title, legend, caption, data }, index) => {
    const [heading, key, plot, below] = figures[index].children;
    heading.textContent = plot.ariaLabel = title;
    key.replaceChildren(...legend.map(legendEntry));
    below.textContent = caption;
    plot.hidden = !data.length;
    return plot;
  });
  charts.forEach(({ data, layout }, index) => {
    if (data.length) Plotly.react(plots[index], data, layout, PLOT);
    else Plotly.purge(plots[index]);
  });
}

function legendEntry({ label, swatch }) {
  const mark = make("span", {});
  Object.assign(mark.style, swatch);
  return make("li", {}, mark, label);
}

function show({ view, pinned }) {
  if (!view) return;
  // The server has escaped every text in these.
  byId("summary").innerHTML = view.summary;
  byId("notes").innerHTML = view.notes;
  byId("options").innerHTML = view.options;
  draw(byId("charts"), view.charts);
  if (!pinned && document.activeElement === byId("unpin")) byId("pin").focus();
  byId("unpin").hidden = !pinned;
  byId("full").hidden = !view.preview;
  byId("results").classList.add("ready");
}

// Heeded even when a later request is under way, because that one may fail and leave this scenario open.
Shiny.addCustomMessageHandler("opened", (message) => {
  if (byId("place").contains(document.activeElement)) byId("results").focus();
  byId("place").hidden = true;
  byId("controls").innerHTML = message.controls;
  byId("example").dataset.opened = message.example;
  if (message.serial === serial) byId("example").value = message.example;
  byId("unopened").replaceChildren();
  fields = new Map([...document.querySelectorAll(".field")].map(connect));
  edits = new Map();
  fill({});
});

on("unopened", ({ message }) => {
  byId("unopened").replaceChildren(paragraph(message));
  byId("example").value = byId("example").dataset.opened;
  answered();
  update(); // the request may have taken the place of a run
});

on("ran", (message) => {
  const unused = Object.entries(message.followers).filter(([key]) => fields.get(key).element.hidden);
  fill(Object.fromEntries(unused));
  answered(); // first, so that the next run overlaps the drawing of this one
  say("", "");
  showFaults([]);
  show(message);
  byId("tradeoffs").classList.toggle("stale", message.tradeoffs);
  if (!message.tradeoffs) draw(byId("tradeoffs"), []);
});

on("refused", (message) => {
  answered();
  showFaults(message.faults);
  show(message);
  const kept = message.view ? " This is the last good run." : "";
  say("refused", `Not run: see the message among the controls.${kept}`);
});

on("tradeoffs", ({ charts }) => {
  draw(byId("tradeoffs"), charts);
  byId("tradeoffs").classList.remove("stale");
});

// The fixed controls

byId("example").addEventListener("change", ({ target }) => send({ open: { example: target.value } }));
byId("pin").addEventListener("click", () => update({ pin: true }));
byId("full").addEventListener("click", () => update({ full: true }));
byId("unpin").addEventListener("click", () => update({ pin: false }));
byId("reset").addEventListener("click", () => {
  fill(Object.fromEntries([...edits.keys()].map((key) => [key, fields.get(key).opening])));
  send({}); // without waiting, so that it is a way out of a very slow run
});

function upload(file, more) {
  const reader = new FileReader();
  reader.onload = () => send({ open: { name: file.name, content: reader.result.split(",")[1] ?? "", ...more } });
  reader.onerror = () => byId("unopened").replaceChildren(make("p", {}, `${file.name}: cannot be read.`));
  reader.readAsDataURL(file.slice(0, LARGEST_UPLOAD + 1));
}

function onFile(id, handle) {
  byId(id).addEventListener("change", ({ target }) => {
    const [file] = target.files;
    target.value = ""; // so that the same file, once edited, can be chosen again
    if (file) handle(file);
  });
}

onFile("upload", (file) => upload(file, {}));

// Counts mean nothing without their population, so the page asks before it sends them.
onFile("counts", (file) => {
  byId("place").hidden = false;
  byId("show").textContent = `Show ${file.name}`;
  byId("people").focus();
  byId("place").onsubmit = (event) => {
    event.preventDefault();
    upload(file, { counted: byId("counted").value, people: byId("people").value, beds: byId("beds").value });
  };
});

Shiny.initializedPromise.then(() => send({ open: {} }));
$(document).on("shiny:disconnected", () => {
  clearTimeout(timer);
  say("refused", "The explorer has stopped. Run epigames explore again to go on.");
});
