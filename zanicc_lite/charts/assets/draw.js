// Draw each <div class="chart"> from the Vega-Lite spec inside it, to fit the width it has.
(() => {
  const NESTED = ["spec", "layer", "concat", "hconcat", "vconcat"];
  const views = (spec) => [spec, ...NESTED.flatMap((key) => [spec[key] ?? []].flat().flatMap(views))];
  const panelWidth = (view, spec) =>
    views(view).find((part) => part.width > 0)?.width ?? spec.config.view.continuousWidth;

  // Put panels that stand side by side into as many columns as there is room for.
  function wrap(spec, room) {
    for (const view of views(spec)) {
      const columns = Math.max(1, Math.floor(room / (0.7 * panelWidth(view, spec) + 50)));
      if (view.hconcat) [view.concat, view.hconcat] = [view.hconcat, undefined];
      if (view.facet?.column && !view.facet.row) view.facet = view.facet.column;
      if (view.encoding?.column && !view.encoding.row) {
        view.encoding.facet = view.encoding.column;
        delete view.encoding.column;
      }
      const wrapped = view.concat || view.facet?.field || Array.isArray(view.repeat);
      const grid = wrapped ? view : view.encoding?.facet;
      if (grid) grid.columns = Math.min(grid.columns ?? Infinity, columns);
    }
    spec.config.legend = { ...spec.config.legend, columns: 2, labelLimit: 150 };
  }

  function shrink(spec, factor) {
    for (const view of views(spec)) if (view.width > 0) view.width *= factor;
    spec.config.view.continuousWidth *= factor;
  }

  async function draw(box) {
    const spec = JSON.parse(box.querySelector("script").textContent);
    const target = box.querySelector("div");
    const room = (box.drawnAt = box.clientWidth);
    spec.config.legend = { ...spec.config.legend, columns: 4 }; // a long key would widen the chart
    for (let attempt = 0; attempt < 4; attempt++) {
      box.view?.finalize();
      const options = { mode: "vega-lite", renderer: "svg", actions: false };
      box.view = (await vegaEmbed(target, JSON.parse(JSON.stringify(spec)), options)).view;
      const width = target.querySelector("svg").getAttribute("width");
      if (width <= 1.08 * room) break; // the style sheet takes up what is left
      if (attempt === 0 && room < 560) wrap(spec, room);
      else shrink(spec, Math.max(0.3, (room - 70) / (width - 70)));
    }
    target.querySelector("svg").setAttribute("role", "img");
    target.querySelector("svg").setAttribute("aria-label", box.dataset.alt);
    box.dataset.drawn = "";
  }

  // A chart is drawn when it first has a width, as when a folded solution opens.
  const observer = new ResizeObserver((entries) => {
    for (const { target: box } of entries) {
      const stale = () => box.clientWidth > 0 && !(Math.abs(box.clientWidth - box.drawnAt) < 40);
      box.queue = Promise.resolve(box.queue).then(() => stale() && draw(box));
    }
  });
  addEventListener("DOMContentLoaded", () =>
    document.querySelectorAll(".chart").forEach((box) => observer.observe(box)),
  );
})();
