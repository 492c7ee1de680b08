// Drawing the points, and the answers that the server gave for them.

import { brief, circle, cross, line, svg, ticks, trail } from "./dom.js";

const MOST_LABELS = 12;

// `answer` is the exact one. A racer has a `picture` like it, the `centers` that it went through, and a `kind`.
export function drawBoard(view, state, selected, answer, racers) {
  const pixels = state.points.map(view.toPage);
  const size = Math.max(Math.min(view.width, view.height) / 620, 0.7);
  const racing = racers.length > 0;
  const marked = racing ? racers[0].picture : answer;
  const layers = [
    ...grid(view),
    ...(state.enclosure === "region" ? region(view, state.region) : []),
    ...(state.rows === "balls" ? pixels.map((pixel, k) => circle(pixel, Math.max(state.values[k], 0) * view.scale, "disc")) : []),
  ];
  if (answer) {
    layers.push(svg("g", { id: "ball", class: racing ? "behind" : "" }, ...outlines(view, answer), ...(racing ? [] : support(view, answer, pixels, size))));
  }
  for (const { picture, centers, kind } of racers) {
    const marks = [...outlines(view, picture), ...weights(picture, pixels, size), trail(centers.map(view.toPage))];
    layers.push(svg("g", { class: `racer ${kind}` }, ...marks));
  }
  layers.push(svg("g", { id: "points" }, ...points(state, pixels, marked, size)));
  if (pixels[selected]) layers.push(circle(pixels[selected], 11 * size, "selected"));
  layers.push(...labels(view, state, pixels, selected, racing ? null : answer, size));
  if (!pixels.length) layers.push(svg("text", { x: view.width / 2, y: view.height / 2, class: "hint" }, "Click anywhere to add a point"));
  view.element.replaceChildren(...layers);
}

function grid(view) {
  const [left, top] = view.toPlane([0, 0]);
  const [right, bottom] = view.toPlane([view.width, view.height]);
  const count = Math.min(view.width, view.height) / 70;
  const upright = ticks(left, right, (count * (right - left)) / view.span).flatMap((value) => {
    const [x] = view.toPage([value, 0]);
    return [line([x, 0], [x, view.height], value ? "grid" : "axis"), ...(x > 30 ? [svg("text", { x: x + 4, y: view.height - 6 }, brief(value))] : [])];
  });
  const level = ticks(bottom, top, (count * (top - bottom)) / view.span).flatMap((value) => {
    const [, y] = view.toPage([0, value]);
    return [line([0, y], [view.width, y], value ? "grid" : "axis"), svg("text", { x: 6, y: y - 4 }, brief(value))];
  });
  return [...upright, ...level];
}

function region(view, corners) {
  const [[left, bottom], [right, top]] = corners.map(view.toPage);
  const around = [[left, bottom], [right, bottom], [right, top], [left, top]];
  return [svg("polygon", { points: around.join(" "), class: "region" }), ...around.map((corner) => circle(corner, 6, "handle"))];
}

function outlines(view, picture) {
  const ellipses = picture.outlines.map(([x, y, first, second, angle]) => {
    const transform = `translate(${view.toPage([x, y])}) rotate(${(-angle * 180) / Math.PI})`;
    return svg("ellipse", { rx: first * view.scale, ry: second * view.scale, transform, class: "outline" });
  });
  return [...ellipses, cross(view.toPage(picture.center))];
}

const weightRadius = (weight, size) => size * Math.sqrt(25 + 520 * weight);

function weights(picture, pixels, size) {
  return picture.support.flatMap((row, k) => (picture.dual[k] > 1e-4 ? [circle(pixels[row], weightRadius(picture.dual[k], size), "weight")] : []));
}

function support(view, answer, pixels, size) {
  const center = view.toPage(answer.center);
  const spokes = answer.support.length > MOST_LABELS ? [] : answer.support.map((row) => line(center, pixels[row], "spoke"));
  return [...spokes, ...weights(answer, pixels, size)];
}

function points(state, pixels, picture, size) {
  const kept = picture?.kept && new Set(picture.kept);
  const outliers = new Set(picture?.outliers);
  const radius = size * (pixels.length > 200 ? 3.2 : 4.6);
  return pixels.map((pixel, row) => circle(pixel, radius, `point${kept && !kept.has(row) ? " removed" : ""}${outliers.has(row) ? " outlier" : ""}`));
}

function labels(view, state, pixels, selected, answer, size) {
  const duals = new Map(answer?.support.map((row, k) => [row, answer.dual[k]]));
  return pixels.flatMap(([x, y], row) => {
    const prominent = row === selected || (duals.has(row) && duals.size <= MOST_LABELS);
    const words = [
      (prominent || pixels.length <= MOST_LABELS) && state.labels[row],
      state.rows === "weighted" && (prominent || pixels.length <= 30) && `×${brief(state.values[row])}`,
      prominent && duals.has(row) && `u = ${duals.get(row).toFixed(2)}`,
    ].filter(Boolean);
    const away = 0.75 * weightRadius(duals.get(row) ?? 0, size) + 5;
    const [cx, cy] = answer ? answer.center : state.points[row];
    const room = away + 8 * words.join(", ").length;
    const left = state.points[row][0] < cx ? x > room : x > view.width - room; // outward, unless it would be cut off
    const below = state.points[row][1] < cy;
    const place = { x: left ? x - away : x + away, y: below ? y + away + 10 : y - away, "text-anchor": left ? "end" : "start" };
    return words.length ? [svg("text", { ...place, class: "label" }, words.join(", "))] : [];
  });
}
