// The plots of a race. A run has a `kind`, all its `steps`, and those that are `past`.

import { $, brief, circle, cross, line, svg, ticks, trail } from "./dom.js";
import { View } from "./view.js";

const MARGIN = { left: 46, right: 18, top: 10, bottom: 22 };

// Iterations run along a logarithmic axis, since most happens in the first few.
function plot(element, runs, [low, high], marks, name) {
  const { width, height } = element.getBoundingClientRect();
  const last = Math.max(...runs.map((run) => run.steps.at(-1).iteration), 1);
  const x = (iteration) => MARGIN.left + ((width - MARGIN.left - MARGIN.right) * Math.log1p(iteration)) / Math.log1p(last);
  const y = (value) => MARGIN.top + (height - MARGIN.top - MARGIN.bottom) * Math.min(Math.max((high - value) / (high - low), 0), 1);
  const across = (last < 20 ? [0, 1, 2, 5, 10] : [0, 1, 10, 100, 1000]).filter((k) => k <= last);
  element.replaceChildren(
    ...across.flatMap((k) => [
      line([x(k), MARGIN.top], [x(k), height - MARGIN.bottom], "grid"),
      svg("text", { x: x(k), y: height - 6, "text-anchor": "middle" }, String(k)),
    ]),
    ...marks.flatMap((value) => [
      line([MARGIN.left, y(value)], [width - MARGIN.right, y(value)], "grid"),
      svg("text", { x: MARGIN.left - 5, y: y(value) + 4, "text-anchor": "end" }, name(value)),
    ]),
  );
  const curve = (steps, value) => steps.map((step) => [x(step.iteration), y(value(step))]);
  const draw = (run, value) => [
    svg("g", { class: "ahead" }, trail(curve(run.steps, value))),
    trail(curve(run.past, value)),
    ...curve(run.past.slice(-1), value).map((end) => circle(end, 3.5, "head")),
  ];
  return { curve, draw, level: (value) => line([x(0), y(value)], [x(last), y(value)], "optimum") };
}

function closing(runs, optimum) {
  const [upper, lower] = [(step) => step.upper ?? Infinity, (step) => step.lower];
  const steps = runs.flatMap((run) => run.steps);
  const pad = optimum * 1e-4 || 1;
  const ends = [Math.min(...steps.map(lower), optimum - pad), Math.min(Math.max(...steps.map(upper), optimum + pad), 2 * optimum + pad)];
  const { curve, draw, level } = plot($("closing"), runs, ends, ticks(...ends, 5), brief);
  const band = (run) => svg("polygon", { points: [...curve(run.past, upper), ...curve(run.past, lower).reverse()].join(" "), class: "band" });
  $("closing").append(level(optimum), ...runs.map((run) => svg("g", { class: run.kind }, band(run), ...draw(run, upper), ...draw(run, lower))));
}

function gaps(runs, eps) {
  const exponent = (step) => Math.log10(Math.max(step.gap ?? Infinity, 1e-17));
  const highest = Math.max(...runs.flatMap((run) => run.steps.map(exponent)), Math.log10(eps));
  const ends = [Math.floor(Math.log10(eps)) - 1, Math.min(Math.ceil(highest), 2)];
  const { draw, level } = plot($("gaps"), runs, ends, ticks(...ends, 5).filter(Number.isInteger), (power) => (power ? `1e${brief(power)}` : "1"));
  $("gaps").append(level(Math.log10(eps)), ...runs.map((run) => svg("g", { class: run.kind }, ...draw(run, exponent))));
}

// The view closes in as the centres do, so that a zigzag stays visible however small it becomes.
function closeup(runs, answer, board) {
  const now = Math.max(...runs.map((run) => run.picture.iterations));
  const recent = runs.flatMap((run) => (run.picture.iterations === now ? run.past.slice(-6) : run.past.slice(-1)));
  const discs = [[...answer.center, board.span * 1e-6], ...recent.map((step) => [...step.center, 0])];
  const view = new View($("closeup")).fit(discs, 1.3);
  const paths = runs.map((run) => {
    const pixels = run.past.slice(-25).map((step) => view.toPage(step.center));
    return svg("g", { class: run.kind }, trail(pixels), ...pixels.slice(-1).map((end) => circle(end, 4, "head")));
  });
  $("closeup").replaceChildren(...paths, cross(view.toPage(answer.center)));
  $("magnified").textContent = `The centres, magnified ×${Number((view.scale / board.scale).toPrecision(2))}`;
}

export function drawCharts(runs, answer, eps, board) {
  if (!runs.length || !answer) return ["closing", "gaps", "closeup"].forEach((id) => $(id).replaceChildren());
  closing(runs, answer.upper);
  gaps(runs, eps);
  closeup(runs, answer, board);
}
