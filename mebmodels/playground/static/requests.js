// Asking the server.

export async function ask(name, question) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(question) };
  const response = await fetch(`api/${name}`, question ? post : {}).catch(() => {
    throw new Error("The server does not answer. Is “mebmodels play” still running?");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

// One kind of question. One request is under way at a time, and only the newest waits behind it,
// so answers arrive in order and a drag builds up no queue.
export class Channel {
  answer = null;
  error = null;
  question = null; // that `answer` or `error` belongs to
  #wanted = null;
  #answered = null;
  #busy = false;

  constructor(name, onAnswer) {
    this.name = name;
    this.onAnswer = onAnswer;
  }

  get fresh() {
    return this.#wanted === this.#answered;
  }

  // With null, the last answer is forgotten, and one that is under way will be too.
  want(question) {
    this.#wanted = question && JSON.stringify(question);
    if (!question) this.answer = this.error = this.question = this.#answered = null;
    this.#send();
  }

  async #send() {
    if (this.#busy || this.fresh) return;
    const text = this.#wanted;
    const question = JSON.parse(text);
    this.#busy = true;
    const outcome = await ask(this.name, question).then(
      (answer) => ({ answer, error: null }),
      (error) => ({ answer: null, error: error.message }),
    );
    this.#busy = false;
    if (this.#wanted === null) return;
    Object.assign(this, outcome, { question });
    this.#answered = text;
    this.#send();
    this.onAnswer();
  }
}
