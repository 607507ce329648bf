// Show the values of the mark that is nearest to a mouse, a finger or the keyboard's place.
const REACH = 40; // pixels from a mark. A sample of a curve is found from any distance.
const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

// List the layers of marks, each with the place on the screen of the panel that it is in.
function layersOf(box) {
  const { a: scale, e, f } = box.querySelector("svg > g").getScreenCTM();
  const within = (mark, panel) =>
    mark.marktype !== "group"
      ? { mark, scale, ...panel }
      : mark.items.flatMap(({ x = 0, y = 0, width = 0, height = 0, items }) => {
          const left = panel.left + scale * x;
          const top = panel.top + scale * y;
          const inner = { left, top, right: left + scale * width, bottom: top + scale * height };
          return items.flatMap((child) => within(child, inner));
        });
  return within(box.view.scenegraph().root, { left: e, top: f });
}

// List the marks that have a tooltip and are in view, each with its outline on the screen.
function targetsIn({ mark, scale, ...panel }) {
  if (!mark.items[0]?.tooltip) return [];
  const isPath = ["line", "area"].includes(mark.marktype);
  const targets = mark.items.map((item) => {
    const { x1, x2, y1, y2 } = isPath ? { x1: item.x, x2: item.x, y1: item.y, y2: item.y } : item.bounds;
    const isSample = isPath && item.opacity === 0; // it stands for the whole height of its panel
    return {
      item,
      isSample,
      left: panel.left + scale * x1,
      right: panel.left + scale * x2,
      top: isSample ? panel.top : panel.top + scale * y1,
      bottom: isSample ? panel.bottom : panel.top + scale * y2,
    };
  });
  return targets.filter(({ left, right }) => right > panel.left - 1 && left < panel.right + 1);
}

const distance = ({ left, right, top, bottom }, x, y) =>
  Math.hypot(x - clamp(x, left, right), y - clamp(y, top, bottom));

function nearest(places, x, y) {
  const offCentre = (p) => Math.hypot(p.left + p.right - 2 * x, p.top + p.bottom - 2 * y);
  const cost = (place) => distance(place, x, y) || -1 / (1 + offCentre(place)); // marks may overlap
  return places.reduce((best, place) => (cost(place) < cost(best) ? place : best), places[0]);
}

const tip = element("table", { id: "vg-tooltip-element", hidden: true, ariaLive: "polite" });
const outline = element("div", { className: "chart-outline", hidden: true });
const hideTip = () => (tip.hidden = outline.hidden = true);

function showOutline({ left, right, top, bottom }) {
  const size = { width: `${right - left}px`, height: `${bottom - top}px` };
  Object.assign(outline.style, { left: `${left}px`, top: `${top}px` }, size);
  outline.hidden = false;
}

// The tooltip goes above a finger, or else below it, and never off the screen.
function showTip(target, y) {
  const values = target.item.tooltip;
  tip.replaceChildren();
  for (const texts of typeof values === "object" ? Object.entries(values) : [[values]])
    tip.insertRow().append(...texts.map((text) => element("td", { textContent: text })));
  tip.hidden = false;
  const { width, height } = tip.getBoundingClientRect();
  const screen = document.documentElement;
  const beside = target.right + 12 + width < screen.clientWidth ? target.right + 12 : target.left - 12 - width;
  tip.style.left = `${clamp(beside, 4, screen.clientWidth - width - 4)}px`;
  tip.style.top = `${y - height - 20 > 0 ? y - height - 20 : y + 28}px`;
  showOutline(target);
}

// Within a panel, only its own marks count. From an axis or a margin, any do.
function pointAt(box, { clientX: x, clientY: y }) {
  const layers = layersOf(box).filter(({ mark }) => mark.role === "mark");
  const under = layers.filter((layer) => distance(layer, x, y) === 0);
  const target = nearest((under.length ? under : layers).flatMap(targetsIn), x, y);
  if (!target || !(target.isSample || distance(target, x, y) < REACH)) return void hideTip();
  showTip(target, y);
  return target;
}

// From the sample that was last chosen, left and right go to its neighbours, and up and down to
// the next panel.
function stepThrough(box, event) {
  const panels = layersOf(box).map(targetsIn).filter((targets) => targets[0]?.isSample);
  for (const samples of panels) samples.sort((a, b) => a.left - b.left);
  const isChosen = ({ item }) => item === box.chosen;
  const panel = Math.max(0, panels.findIndex((samples) => samples.some(isChosen)));
  const sample = panels[panel]?.findIndex(isChosen);
  const [row, column] = {
    ArrowLeft: [panel, sample - 1],
    ArrowRight: [panel, sample + 1],
    ArrowUp: [panel - 1, sample],
    ArrowDown: [panel + 1, sample],
    Home: [panel, 0],
    End: [panel, Infinity],
  }[event.key] ?? [];
  if (row === undefined || !panels.length || event.altKey || event.metaKey) return;
  event.preventDefault();
  const samples = panels[clamp(row, 0, panels.length - 1)];
  const target = samples[clamp(column, 0, samples.length - 1)];
  showTip(target, clamp((target.top + target.bottom) / 2, 0, innerHeight));
  return target;
}

function addPointing(box, svg) {
  function choose(target) {
    if (!target?.isSample) return;
    box.chosen = target.item;
    box.dispatchEvent(new CustomEvent("sample", { detail: target.item.datum, bubbles: true }));
  }
  svg.addEventListener("pointermove", (event) => box.dragged || pointAt(box, event));
  svg.addEventListener("pointerup", (event) => box.dragged || choose(pointAt(box, event)));
  svg.addEventListener("pointerleave", ({ pointerType, clientX, clientY }) => {
    const isAway = !svg.contains(document.elementFromPoint(clientX, clientY)); // WebKit "leaves" after a click
    if (pointerType === "mouse" && isAway) hideTip();
  });
  if (!layersOf(box).flatMap(targetsIn).some((target) => target.isSample)) return;
  svg.setAttribute("tabindex", 0);
  svg.addEventListener("keydown", (event) => choose(stepThrough(box, event)));
  svg.addEventListener("keydown", (event) => event.key === "Tab" && hideTip());
}

for (const type of ["pointerdown", "pointercancel", "scroll", "resize"]) addEventListener(type, hideTip, true);
addEventListener("keydown", (event) => event.key === "Escape" && hideTip());
addEventListener("DOMContentLoaded", () => document.body.append(outline, tip));
