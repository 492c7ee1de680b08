// All that the page shows follows from one plain object, which is kept in the address after the #.

const VERSION = "1";
const DEFAULTS = {
  points: [], rows: "points", values: [], labels: [],
  enclosure: "ball", region: [], outliers: 0.1, sieve: false,
  tab: "answer", methods: ["frank-wolfe", "away-step"], eps: 1e-4, iteration: 0, model: "", solver: "",
};

function number(text) {
  if (!text.trim() || !Number.isFinite(Number(text))) throw new Error(`“${text.slice(0, 30)}” is not a number`);
  return Number(text);
}

function pair(text) {
  const numbers = text.split(",").map(number);
  if (numbers.length !== 2) throw new Error(`“${text.slice(0, 30)}” is not two numbers`);
  return numbers;
}

const list = (item, mark) => (text) => (text ? text.split(mark).map(item) : []);
const READERS = {
  points: list(pair, ";"), region: list(pair, ";"), values: list(number, ","), methods: list(String, ","),
  labels: list(decodeURIComponent, ","), outliers: number, eps: number, iteration: number,
  sieve: (text) => text === "true",
};
const WRITERS = {
  points: (points) => points.join(";"),
  region: (corners) => corners.join(";"),
  labels: (labels) => labels.map((label) => encodeURIComponent(label.toWellFormed())).join(","),
};

export function fromPreset(menu, preset) {
  if (preset && !Object.hasOwn(menu.presets, preset)) throw new Error(`there is no preset “${preset}”`);
  const { title, caption, ...settings } = menu.presets[preset] ?? {};
  return structuredClone({ ...DEFAULTS, ...settings, preset });
}

export function fromAddress(menu, hash) {
  if (hash.length < 2) {
    return menu.start ? { ...fromPreset(menu, ""), ...structuredClone(menu.start) } : fromPreset(menu, Object.keys(menu.presets)[0]);
  }
  const fields = new URLSearchParams(hash.slice(1));
  if ((fields.get("v") ?? VERSION) !== VERSION) throw new Error("it was made by a newer mebmodels");
  const state = fromPreset(menu, fields.get("preset") ?? "");
  for (const [key, text] of fields) {
    if (Object.hasOwn(DEFAULTS, key)) state[key] = (READERS[key] ?? String)(text);
    else if (key !== "v" && key !== "preset") throw new Error(`there is no setting “${key}”`);
  }
  const count = state.points.length;
  if (count > menu.limits.points) throw new Error(`it has more than ${menu.limits.points} points`);
  if (!menu.problems[state.rows]?.[state.enclosure]) throw new Error(`${state.rows} do not go with ${state.enclosure}`);
  if (state.rows !== "points" && state.values.length !== count) throw new Error("each point needs one value");
  if (![0, count].includes(state.labels.length)) throw new Error("each point needs one label");
  if (state.enclosure === "region" && state.region.length !== 2) throw new Error("a region needs two corners");
  if (!["answer", "race", "model"].includes(state.tab)) throw new Error(`there is no tab “${state.tab}”`);
  state.iteration = Math.min(Math.max(Math.round(state.iteration), 0), menu.limits.iterations);
  return state;
}

// Only what differs from the preset is written.
export function toAddress(menu, state) {
  const base = fromPreset(menu, state.preset);
  const fields = new URLSearchParams({ v: VERSION, ...(state.preset && { preset: state.preset }) });
  for (const key of Object.keys(DEFAULTS)) {
    if (JSON.stringify(state[key]) !== JSON.stringify(base[key])) fields.set(key, (WRITERS[key] ?? String)(state[key]));
  }
  return `#${fields}`.replaceAll("%2C", ",").replaceAll("%3B", ";");
}

export const canSieve = (state) => state.rows === "points" && state.enclosure === "ball";

export function sceneOf(state) {
  const { points, rows, values, enclosure, region, outliers } = state;
  return {
    points, rows, enclosure,
    sieve: state.sieve && canSieve(state),
    ...(rows !== "points" && { values }),
    ...(enclosure === "region" && { region }),
    ...(enclosure === "outliers" && { outliers }),
  };
}

// The methods that run: those that were chosen if they take this problem, and otherwise others that do.
export function choices(menu, state) {
  const { algorithms, models } = menu.problems[state.rows][state.enclosure];
  const kept = state.methods.slice(0, 2).filter((name) => algorithms.includes(name));
  const spare = [...algorithms.slice(1), ...algorithms.slice(0, 1)].filter((name) => !kept.includes(name));
  const wanted = [state.methods[0] || "any", state.methods[1]].filter(Boolean);
  const methods = wanted.map((name) => (kept.includes(name) ? name : spare.shift())).filter(Boolean);
  const model = Object.hasOwn(models, state.model) ? state.model : Object.keys(models)[0];
  const solvers = models[model] ?? [];
  const solver = solvers.includes(state.solver) ? state.solver : solvers[0];
  return { algorithms, methods, models: Object.keys(models), model, solvers, solver };
}

export function addPoint(state, point, value) {
  if (state.labels.length) state.labels.push("");
  if (state.rows !== "points") state.values.push(value);
  return state.points.push(point) - 1;
}

export function removePoint(state, index) {
  for (const column of [state.points, state.values, state.labels]) column.splice(index, 1);
}
