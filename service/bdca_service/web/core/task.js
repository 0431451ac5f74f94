// Work that takes time, as state. Starting a task forgets its last outcome, and an answer that
// comes late is dropped, so what a task holds always belongs to its latest inputs.

import { redraw } from "./dom.js";

const DOUBLE_CLICK_MS = 600;

export class Task {
  isPending = false;
  value = null;
  error = null;
  /** Resolves once the latest work has ended. */
  ended = null;
  #controller = null;
  #last = {};

  /** `work` gets a signal that ends it. Resolves to the value, or to null if there is none. */
  start(work) {
    return (this.ended = this.#run(work));
  }

  async #run(work) {
    this.clear();
    const { signal } = (this.#controller = new AbortController());
    [this.isPending, this.#last] = [true, { work }];
    const outcome = await Promise.resolve(signal)
      .then(work)
      .then(
        (value) => ({ value }),
        (error) => ({ error }),
      );
    if (signal.aborted) return null;
    Object.assign(this, outcome, { isPending: false });
    redraw();
    return this.value;
  }

  /**
   * For work that changes something, and that a double click must not do twice. `work` also gets a
   * key for the request, which stays the same if the same inputs are tried again after no answer.
   */
  once(inputs, work) {
    const [last, text, now] = [this.#last, JSON.stringify(inputs), performance.now()];
    const isSame = last.text === text;
    if (isSame && (this.isPending || (!this.error && now < last.time + DOUBLE_CLICK_MS))) return;
    const isRetry = isSame && this.error?.isTemporary;
    const key = isRetry ? last.key : requestKey();
    this.start((signal) => work(signal, key));
    Object.assign(this.#last, { text, key, time: now });
  }

  retry() {
    this.start(this.#last.work);
  }

  clear() {
    this.#controller?.abort();
    [this.isPending, this.value, this.error] = [false, null, null];
    redraw();
  }
}

export const requestKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
