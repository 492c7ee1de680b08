// The page: an event changes the state, `update` asks the server about it, and `draw` shows what is known.

import { drawBoard } from "./board.js";
import { drawAnswer, drawControls, listenToControls } from "./controls.js";
import { $, html } from "./dom.js";
import { listenToKeys, listenToPointer } from "./editing.js";
import { Model } from "./model.js";
import { Race } from "./race.js";
import { ask, Channel } from "./requests.js";
import { fromAddress, sceneOf, toAddress } from "./state.js";
import { View } from "./view.js";

const MOST_UNDONE = 200;

class Page {
  selected = -1;
  view = new View($("board"));
  #earlier = [];
  #complaint = null;
  #fitting = false; // until the first answer for new points, whose ball is then brought into view
  #drawing = false;
  #saving = null;

  constructor(menu) {
    this.menu = menu;
    this.ball = new Channel("ball", this.draw);
    this.panels = { race: new Race(this), model: new Model(this) };
    for (const listen of [listenToControls, listenToPointer, listenToKeys]) listen(this);
    this.on("undo", "click", () => this.#undo());
    this.on("fit", "click", () => this.#fit());
    this.on("link", "click", () => this.#copyLink());
    this.on("csv", "click", () => this.#download("csv", "points.csv"));
    this.on("python", "click", () => this.#download("python", "run.py"));
    addEventListener("hashchange", () => this.#openAddress());
    addEventListener("keydown", (event) => {
      if ((event.ctrlKey || event.metaKey) && event.key === "z" && event.target.type !== "number") $("undo").click();
    });
    new ResizeObserver(this.draw).observe($("frame"));
    document.querySelector("aside").inert = false;
    this.#openAddress();
  }

  on(id, event, change) {
    $(id).addEventListener(event, (happened) => {
      change(happened);
      this.update();
    });
  }

  open(state) {
    Object.assign(this, { state, selected: -1 });
    this.panels.race.pause();
    for (const channel of this.#channels) channel.want(null);
    this.#fit();
    this.#fitting = true;
  }

  // Call it before a change that can be undone.
  remember() {
    this.#earlier = [...this.#earlier.slice(-MOST_UNDONE), structuredClone(this.state)];
    this.#complaint = null;
    this.#fitting = false;
  }

  complain(message) {
    this.#complaint = message;
    this.draw();
  }

  update() {
    const scene = this.state.points.length ? sceneOf(this.state) : null;
    this.ball.want(scene && { scene });
    for (const [tab, panel] of Object.entries(this.panels)) panel.ask(tab === this.state.tab ? scene : null);
    clearTimeout(this.#saving);
    // The address of a link that could not be read stays, so that it can be mended.
    if (!this.#complaint) this.#saving = setTimeout(() => this.#save(), 200);
    this.draw();
  }

  // An answer may trail a drag by a moment, but it is never shown for other rows or another problem.
  fits({ answer, question }) {
    const { points, rows, enclosure } = this.state;
    return Boolean(answer) && question.scene.points.length === points.length && question.scene.rows === rows && question.scene.enclosure === enclosure;
  }

  draw = () => {
    if (!this.#drawing) requestAnimationFrame(() => this.#paint());
    this.#drawing = true;
  };

  get #channels() {
    return [this.ball, ...Object.values(this.panels).flatMap((panel) => panel.channels)];
  }

  #paint() {
    this.#drawing = false;
    const answer = this.fits(this.ball) ? this.ball.answer : null;
    const runs = this.panels.race.current();
    drawControls(this);
    drawAnswer(this.state, answer, runs[0]?.picture ?? answer);
    if (this.#fitting && answer) this.#fit();
    drawBoard(this.view.measure(), this.state, this.selected, answer, runs);
    this.panels[this.state.tab]?.draw(runs, answer);
    const error = this.#complaint ?? this.#channels.find((channel) => channel.error)?.error;
    Object.assign($("error"), { hidden: !error, textContent: error ?? "" });
    $("undo").disabled = !this.#earlier.length;
    $("csv").disabled = $("python").disabled = $("clear").disabled = !this.state.points.length;
    $("bounds").classList.toggle("stale", !this.ball.fresh);
    document.body.ariaBusy = String(this.#channels.some((channel) => !channel.fresh));
  }

  #fit() {
    const { points, rows, values, enclosure, region } = this.state;
    const outlines = this.fits(this.ball) && rows !== "weighted" ? this.ball.answer.outlines : [];
    const extremes = outlines.flatMap(([x, y, a, b, angle]) => {
      const [across, up] = [Math.hypot(a * Math.cos(angle), b * Math.sin(angle)), Math.hypot(a * Math.sin(angle), b * Math.cos(angle))];
      return [[x - across, y - up], [x + across, y + up]];
    });
    const marks = [...extremes, ...(enclosure === "region" ? region : [])].map((corner) => [...corner, 0]);
    this.view.measure().fit([...points.map((point, k) => [...point, rows === "balls" ? values[k] : 0]), ...marks], 1.22);
    this.#fitting = false;
  }

  #undo() {
    const state = this.#earlier.pop();
    if (state.preset === this.state.preset) this.state = { ...state, tab: this.state.tab };
    else this.open(state);
  }

  #openAddress() {
    this.#complaint = null;
    try {
      this.open(fromAddress(this.menu, location.hash));
    } catch (error) {
      this.open(fromAddress(this.menu, "#v=1"));
      this.complain(`This link cannot be read: ${error.message}.`);
    }
    this.update();
  }

  #save() {
    history.replaceState(null, "", toAddress(this.menu, this.state));
  }

  async #copyLink() {
    this.#save();
    $("link").textContent = await navigator.clipboard.writeText(location.href).then(() => "Copied", () => "See the address");
    setTimeout(() => ($("link").textContent = "Copy link"), 1500);
  }

  async #download(format, name) {
    const { labels, eps, tab } = this.state;
    try {
      const text = await ask(format, { scene: { ...sceneOf(this.state), labels }, methods: this.panels[tab]?.methods ?? [], eps });
      const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
      html("a", { href, download: name }).click();
      URL.revokeObjectURL(href);
    } catch (error) {
      this.complain(error.message);
    }
  }
}

ask("menu").then(
  (menu) => new Page(menu),
  (error) => ($("caption").textContent = error.message),
);
