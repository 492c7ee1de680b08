// Mouse, touch and keyboard on the board. Each changes `page.state`, and calls `page.update`.

import { addPoint, removePoint } from "./state.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

export const firstValue = (rows, view) => (rows === "balls" ? view.round(view.span / 25) : 1);

export function removeSelected(page) {
  if (!page.state.points[page.selected]) return;
  page.remember();
  removePoint(page.state, page.selected);
  page.selected = Math.min(page.selected, page.state.points.length - 1);
}

function add(page, point) {
  const { state, view, menu } = page;
  if (state.points.length >= menu.limits.points) return page.complain(`The playground takes at most ${menu.limits.points} points.`);
  page.remember();
  page.selected = addPoint(state, point.map(view.round), firstValue(state.rows, view));
}

// What lies under a pixel, as a function that drags it by an offset in the plane. Null is the background.
function grab(page, pixel, reach) {
  const { state, view } = page;
  const moved = (point, offset) => point.map((value, axis) => view.round(value + offset[axis]));
  const distances = state.points.map((point) => distance(view.toPage(point), pixel));
  const row = distances.indexOf(Math.min(...distances));
  if (distances[row] <= reach) {
    const start = state.points[row];
    return { row, drag: (offset) => (state.points[row] = moved(start, offset)) };
  }
  const { selected } = page;
  if (state.rows === "balls" && Math.abs(distances[selected] - state.values[selected] * view.scale) <= reach / 2) {
    const start = view.toPlane(pixel);
    return { drag: (offset) => (state.values[selected] = view.round(distance(moved(start, offset), state.points[selected]))) };
  }
  if (state.enclosure !== "region") return null;
  const box = state.region;
  for (const [i, j] of [[0, 0], [0, 1], [1, 0], [1, 1]]) {
    const [corner, opposite] = [[box[i][0], box[j][1]], [box[1 - i][0], box[1 - j][1]]];
    const spanned = (point) => [Math.min, Math.max].map((end) => point.map((value, axis) => end(value, opposite[axis])));
    if (distance(view.toPage(corner), pixel) <= reach) return { drag: (offset) => (state.region = spanned(moved(corner, offset))) };
  }
  const inside = view.toPlane(pixel).every((value, axis) => box[0][axis] <= value && value <= box[1][axis]);
  return inside ? { clickable: true, drag: (offset) => (state.region = box.map((corner) => moved(corner, offset))) } : null;
}

export function listenToPointer(page) {
  const { view } = page;
  const board = view.element;
  let gesture = null;
  const pixelOf = (event) => {
    const { left, top } = board.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const under = (event) => grab(page, pixelOf(event), event.pointerType === "touch" ? 24 : 13);

  board.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || gesture) return;
    board.setPointerCapture(event.pointerId);
    gesture = { id: event.pointerId, start: pixelOf(event), middle: view.middle, held: under(event), moved: false };
    page.selected = gesture.held?.row ?? page.selected;
    page.update();
  });
  board.addEventListener("pointermove", (event) => {
    if (!gesture) return board.classList.toggle("grabbing", under(event) !== null);
    const [pixel, { start, middle, held }] = [pixelOf(event), gesture];
    if (event.pointerId !== gesture.id || (!gesture.moved && distance(pixel, start) < 4)) return;
    if (held && !gesture.moved) page.remember();
    gesture.moved = true;
    const offset = [(pixel[0] - start[0]) / view.scale, (start[1] - pixel[1]) / view.scale];
    if (held) held.drag(offset);
    else view.middle = middle.map((value, axis) => value - offset[axis]);
    page.update();
  });
  board.addEventListener("pointerup", (event) => {
    if (event.pointerId !== gesture?.id) return;
    if (!gesture.moved && (!gesture.held || gesture.held.clickable)) add(page, view.toPlane(gesture.start));
    gesture = null;
    page.update();
  });
  board.addEventListener("pointercancel", () => (gesture = null));
  board.addEventListener("wheel", (event) => {
    event.preventDefault();
    if (!gesture) view.zoom(Math.exp(-event.deltaY / 600), pixelOf(event));
    page.update();
  }, { passive: false });
}

export function listenToKeys(page) {
  page.view.element.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const { state, view, selected } = page;
    const [point, count] = [state.points[selected], state.points.length];
    const stride = view.span / (event.shiftKey ? 10 : 100);
    if (event.key === " ") {
      page.selected = count ? (event.shiftKey ? Math.max(selected, 0) + count - 1 : selected + 1) % count : -1;
    } else if (event.key === "Enter") {
      add(page, point ? [point[0] + view.span / 20, point[1]] : view.middle);
    } else if (event.key === "Delete" || event.key === "Backspace") {
      removeSelected(page);
    } else if (event.key === "Escape") {
      page.selected = -1;
    } else if (point && event.key in ARROWS) {
      if (!event.repeat) page.remember();
      state.points[selected] = point.map((value, axis) => (ARROWS[event.key][axis] ? view.round(value + stride * ARROWS[event.key][axis]) : value));
    } else if (point && state.rows !== "points" && "+=-".includes(event.key)) {
      if (!event.repeat) page.remember();
      const [sign, value] = [event.key === "-" ? -1 : 1, state.values[selected]];
      state.values[selected] = state.rows === "balls" ? Math.max(view.round(value + (sign * view.span) / 100), 0) : Number((value * 1.1 ** sign).toPrecision(3));
    } else {
      return;
    }
    event.preventDefault();
    page.update();
  });
}
