// One or two algorithms on the same points, an iteration at a time.

import { drawCharts } from "./charts.js";
import { $, digits, offer, row, small } from "./dom.js";
import { showExplanation } from "./explanation.js";
import { Channel } from "./requests.js";
import { choices } from "./state.js";

const KINDS = ["first", "second"];
const ACCURACIES = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8];

export class Race {
  #playing = false;
  #timer = null;

  constructor(page) {
    this.page = page;
    this.channels = [this.runs, this.frame, this.how] = ["race", "frame", "explain"].map((name) => new Channel(name, page.draw));
    for (const id of KINDS) page.on(id, "change", () => Object.assign(page.state, { methods: KINDS.map((kind) => $(kind).value), iteration: 0 }));
    page.on("eps", "change", () => (page.state.eps = Number($("eps").value)));
    page.on("timeline", "input", () => this.#stopAt(Number($("timeline").value)));
    page.on("step", "click", () => this.#stopAt(this.#position + 1));
    page.on("back", "click", () => this.#stopAt(this.#position - 1));
    page.on("play", "click", () => {
      this.#playing = !this.#playing;
      if (this.#playing && this.#atEnd) page.state.iteration = 0;
    });
    page.on("how", "toggle", () => {});
  }

  // The iterations at which any of the methods has an iterate. Some methods count several for one.
  get #timeline() {
    const iterations = (this.runs.answer ?? []).flatMap((run) => run.steps.map(([iteration]) => iteration));
    return [...new Set([0, ...iterations])].sort((a, b) => a - b);
  }

  get #position() {
    return this.#timeline.findLastIndex((iteration) => iteration <= this.page.state.iteration);
  }

  get #atEnd() {
    return this.#position === this.#timeline.length - 1;
  }

  #goTo(position) {
    const timeline = this.#timeline;
    this.page.state.iteration = timeline[Math.min(Math.max(position, 0), timeline.length - 1)];
  }

  #stopAt(position) {
    this.pause();
    this.#goTo(position);
  }

  pause() {
    this.#playing = false;
  }

  // Play starts slowly and gathers speed, and never runs ahead of the server.
  #schedule() {
    if (this.runs.fresh && this.#atEnd) this.pause();
    if (!this.#playing || this.#timer || !this.frame.fresh || !this.runs.fresh) return;
    this.#timer = setTimeout(() => {
      this.#timer = null;
      if (this.#playing) this.#goTo(this.#position + 1 + Math.floor(this.#position / 30));
      this.page.update();
    }, Math.max(600 / (1 + this.#position / 4), 50));
  }

  get methods() {
    return choices(this.page.menu, this.page.state).methods;
  }

  ask(scene) {
    const { eps, iteration } = this.page.state;
    const methods = this.methods;
    const wanted = scene && methods.length ? { scene, methods, eps } : null;
    this.runs.want(wanted);
    this.frame.want(wanted && { ...wanted, iteration });
    this.how.want(wanted && $("how").open ? { scene, methods: methods.slice(0, 1) } : null);
  }

  // The runs as far as the frame on show, once both are known for these methods and this kind of scene.
  current() {
    const known = [this.runs, this.frame].every((channel) => this.page.fits(channel) && String(channel.question.methods) === String(this.methods));
    if (!known) return [];
    return this.runs.answer.map((run, k) => {
      const steps = run.steps.map(([iteration, upper, lower, gap, ...center]) => ({ iteration, upper, lower, gap, center }));
      const picture = this.frame.answer[k];
      const past = steps.filter((step) => step.iteration <= picture.iterations);
      return { ...run, steps, past, picture, kind: KINDS[k], centers: past.map((step) => step.center) };
    });
  }

  draw(runs, answer) {
    const { state, menu, view } = this.page;
    const { algorithms, methods } = choices(menu, state);
    const options = algorithms.map((name) => [name]);
    this.#schedule();
    offer($("first"), options.length ? options : [["", "No algorithm takes this problem"]], methods[0] ?? "");
    offer($("second"), [["", "no rival"], ...options], methods[1] ?? "");
    offer($("eps"), [...new Set([...ACCURACIES, state.eps])].map((eps) => [String(eps), `ε = ${eps.toExponential()}`]), String(state.eps));
    Object.assign($("timeline"), { max: this.#timeline.length - 1, value: this.#position });
    $("play").textContent = this.#playing ? "Pause" : "Play";
    $("play").disabled = $("step").disabled = $("back").disabled = !runs.length;
    $("standings").replaceChildren(
      row("th", ["", "iteration", "lower", "upper", "gap"]),
      ...runs.map(({ method, picture, kind }) => {
        const name = picture.status === "optimal" ? `${method} ✓` : method;
        return row("td", [name, String(picture.iterations), digits(picture.lower, 6), digits(picture.upper, 6), small(picture.gap)], { class: kind });
      }),
    );
    for (const id of ["standings", "charts"]) $(id).classList.toggle("stale", !this.runs.fresh);
    drawCharts(runs, answer, state.eps, view);
    $("how").hidden = !methods.length;
    $("how-name").textContent = `How ${methods[0]} works`;
    showExplanation($("how-text"), this.how.answer?.sections);
  }
}
