// Zoom and pan along a core, within its record. The stretch in view is the signal `shown`.

// Vega-Lite's own zoom knows no fingers and no limits, so its scales are handed to our signal.
function takeOverZoom(vegaSpec) {
  const scales = (vegaSpec.scales ?? []).filter((scale) => scale.domainRaw);
  if (!scales.length || !scales.every((scale) => scale.name.endsWith("x"))) return vegaSpec;
  for (const scale of scales) scale.domainRaw = { signal: "shown" };
  vegaSpec.signals.push({ name: "shown", value: null });
  return vegaSpec;
}

// Two boxes and a button set the stretch exactly. Returns the function that shows a stretch.
function addRangeForm(box, [first, last]) {
  const inputs = ["From", "To"].map((name) => element("input", { type: "number", step: "any", ariaLabel: name }));
  const reset = element("button", { type: "button", textContent: "Show all" });
  const form = element("div", { className: "chart-range" });
  const message = element("output");
  form.append("From", inputs[0], "to", inputs[1], reset, message);
  box.querySelector("svg").before(form);
  const inYears = [...box.querySelectorAll(".role-axis-title")].some((title) => /^Age \(.*yr/.test(title.textContent));
  const written = (ends) => ends.map((x) => x.toLocaleString("en", { maximumSignificantDigits: 6 })).join(" to ");

  function show(low, high, typed = false) {
    const span = clamp(high - low, (last - first) / 1e4, last - first);
    low = clamp(low, first, last - span);
    const ends = [low, low + span];
    reset.disabled = span > 0.9999 * (last - first);
    box.shown = reset.disabled ? null : ends;
    const decimals = clamp(2 - Math.floor(Math.log10(span)), 0, 20);
    message.value = "";
    if (!typed) inputs.forEach((input, k) => (input.value = +ends[k].toFixed(decimals)));
    box.view.runAsync(null, (view) => view.signal("shown", box.shown));
  }

  // The boxes keep what was typed, since the other may be yet to change. If the chart then shows
  // anything else, a message says what.
  form.addEventListener("change", () => {
    const typed = inputs.map((input, k) => (input.value ? +input.value : [first, last][k])).sort((a, b) => a - b);
    const inKa = inYears && typed[0] >= 0 && 1000 * typed[0] < last && first < 1000 * typed[1] && typed[1] < last / 500;
    const [low, high] = typed.map((x) => clamp(inKa ? 1000 * x : x, first, last));
    if (low < high) show(low, high, true);
    if (low === high) message.value = `Give two different numbers, from ${written([first, last])}.`;
    else if (inKa) message.value = `Read as ka: showing ${written([low, high])}.`;
    else if (typed[0] < first - (last - first) / 100 || typed[1] > last + (last - first) / 100)
      message.value = `The record ends sooner: showing ${written([low, high])}.`;
    if (message.value) reset.disabled = false;
  });
  reset.addEventListener("click", () => show(first, last));
  return show;
}

function addZoom(box, svg, scale) {
  const record = scale.domain();
  if (!(record[1] > record[0])) return;
  const show = addRangeForm(box, record);
  show(...(box.shown ?? record));
  const pointers = new Map(); // the latest event of each finger or mouse that is down
  let start; // the event with which the drag began
  let selecting = false;

  const panelAt = ({ clientX, clientY }) => nearest(layersOf(box).filter(({ mark }) => mark.clip), clientX, clientY);
  // How far along the stretch in view a point of the screen lies, from 0 to 1.
  function along(x, panel) {
    const share = (x - panel.left) / (panel.right - panel.left);
    return scale.range()[0] > scale.range()[1] ? 1 - share : share;
  }

  // Carry what was under `from` to `to`, and multiply the span by `factor`.
  function move(from, to, factor, panel) {
    const [low, high] = box.shown ?? record;
    const span = Math.max(factor * (high - low), (record[1] - record[0]) / 1e4);
    const newLow = low + along(from, panel) * (high - low) - along(to, panel) * span;
    show(newLow, newLow + span);
  }

  function drag(event) {
    const before = pointers.get(event.pointerId);
    const other = [...pointers.values()].find((each) => each !== before);
    const sideways = Math.abs(event.clientX - start.clientX);
    const isDrag = sideways > 8 && sideways > Math.abs(event.clientY - start.clientY);
    box.dragged ||= Boolean(other || (isDrag && (selecting || box.shown)));
    if (!box.dragged) return;
    pointers.set(event.pointerId, event);
    hideTip();
    const panel = panelAt(start);
    if (other) {
      const gap = (finger) => Math.max(20, Math.hypot(finger.clientX - other.clientX, finger.clientY - other.clientY));
      const middle = (finger) => (finger.clientX + other.clientX) / 2;
      move(middle(before), middle(event), gap(before) / gap(event), panel);
    } else if (selecting) {
      const [left, right] = [start.clientX, event.clientX].sort((a, b) => a - b);
      showOutline({ ...panel, left, right });
    } else move(before.clientX, event.clientX, 1, panel);
  }

  function release(event) {
    if (!pointers.delete(event.pointerId) || pointers.size) return;
    if (selecting && box.dragged) {
      const [low, high] = box.shown ?? record;
      const ends = [start, event].map(({ clientX }) => low + clamp(along(clientX, panelAt(start)), 0, 1) * (high - low));
      hideTip();
      if (ends[0] !== ends[1]) show(Math.min(...ends), Math.max(...ends));
    }
    setTimeout(() => (box.dragged = false)); // once this event has been ignored as a tap
  }

  svg.classList.add("zooms");
  svg.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    svg.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event);
    start = event;
    selecting = event.pointerType === "mouse" && (event.shiftKey || !box.shown);
  });
  svg.addEventListener("pointermove", (event) => pointers.has(event.pointerId) && drag(event));
  svg.addEventListener("pointerup", release);
  svg.addEventListener("pointercancel", release);
  svg.addEventListener("dblclick", () => (hideTip(), show(...record)));
  svg.addEventListener("touchmove", (event) => box.dragged && event.cancelable && event.preventDefault());
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a trackpad's pinch counts as Ctrl
    event.preventDefault();
    hideTip();
    move(event.clientX, event.clientX, Math.exp(clamp(event.deltaY, -50, 50) / 100), panelAt(event));
  });
}
