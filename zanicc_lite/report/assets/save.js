// Save a chart as charts/press.py does: at full size, in black on white, and 180 mm wide.
const MILLIMETRES = 180;
const DOTS_PER_MM = 300 / 25.4;
const LARGEST_PIXEL = 0.3; // mm

async function drawingOf(box) {
  const view = await box.atFullSize();
  const text = (await view.toSVG()).replaceAll('="currentColor"', '="#000"').replace(/[\0-\x08\v\f\x0e-\x1f]/g, " ");
  view.finalize();
  const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
  svg.querySelectorAll('[opacity="0"]').forEach((unseen) => unseen.remove());
  const { width: drawn, height } = svg.viewBox.baseVal;
  const width = Math.max(drawn, MILLIMETRES / LARGEST_PIXEL);
  const left = (drawn - width) / 2;
  svg.setAttribute("viewBox", `${left} 0 ${width} ${height}`);
  svg.setAttribute("width", `${MILLIMETRES}mm`);
  svg.setAttribute("height", `${((MILLIMETRES * height) / width).toFixed(2)}mm`);
  svg.insertAdjacentHTML("afterbegin", `<rect x="${left}" width="${width}" height="${height}" fill="#fff"/>`);
  return { svg: new XMLSerializer().serializeToString(svg), shape: height / width };
}

async function pictureOf({ svg, shape }) {
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(svg)}`;
  await image.decode();
  const canvas = document.createElement("canvas");
  canvas.width = Math.round(MILLIMETRES * DOTS_PER_MM);
  canvas.height = Math.round(canvas.width * shape);
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  const png = await new Promise((done) => canvas.toBlob(done));
  // A canvas records no resolution. This is the chunk pHYs for 300 dots an inch, with its checksum.
  const chunk = "00000009 70485973 00002e23 00002e23 01 78a53f76".match(/\w\w/g);
  const resolution = Uint8Array.from(chunk, (byte) => parseInt(byte, 16));
  return new Blob([png.slice(0, 33), resolution, png.slice(33)], { type: "image/png" });
}

async function save(figure, kind) {
  const drawing = await drawingOf(figure.querySelector(".chart"));
  const content = kind === "png" ? await pictureOf(drawing) : new Blob([drawing.svg], { type: "image/svg+xml" });
  const name = [figure.dataset.file, figure.querySelector("select")?.value].filter(Boolean).join("_");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(content);
  link.download = `${name}.${kind}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// Left to itself, a browser copies the theme's colours too, and white text is lost on paper.
addEventListener("copy", (event) => {
  const selection = getSelection();
  if (selection.isCollapsed || !selection.containsNode(document.querySelector("#methods"), true)) return;
  event.clipboardData.setData("text/plain", selection.toString());
  event.preventDefault();
});

function copyMethods(button) {
  const references = document.querySelector(".references");
  getSelection().setBaseAndExtent(document.querySelector("#methods"), 0, references, references.childNodes.length);
  if (!document.execCommand("copy")) return; // the text stays selected, to be copied by hand
  getSelection().removeAllRanges();
  button.textContent = "Copied";
  setTimeout(() => (button.textContent = "Copy"), 2000);
}

addEventListener("click", ({ target }) => {
  if (target.matches("[data-copy]")) copyMethods(target);
  if (target.matches("figure:has([data-drawn]) [data-save]")) save(target.closest("figure"), target.dataset.save);
});

// A sample that is chosen on a curve is chosen in the list too.
addEventListener("sample", ({ detail }) => {
  const list = document.querySelector("[data-name=sample] select");
  if (!list || !detail.sample) return;
  list.value = detail.sample;
  list.dispatchEvent(new Event("change"));
});

// A table that is too wide for its place is folded: each row becomes a list of headings and values.
const tables = new ResizeObserver((entries) =>
  requestAnimationFrame(() => {
    for (const { target: place } of entries) {
      const [headings, ...rows] = place.querySelector("table").rows;
      for (const cell of rows.flatMap((row) => [...row.cells]))
        cell.dataset.heading = headings.cells[cell.cellIndex].textContent;
      place.classList.remove("folded");
      place.classList.toggle("folded", place.scrollWidth > place.clientWidth);
    }
  }),
);
addEventListener("DOMContentLoaded", () => document.querySelectorAll(".scroll").forEach((place) => tables.observe(place)));
