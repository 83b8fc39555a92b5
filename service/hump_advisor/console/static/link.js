// The page's connection to the console, and the one place that decides whether advice may be shown.

import { query, takeServerDefaults } from "./preferences.js";
import { takeAlertTable } from "./words.js";

// Advice lives half a second. With this allowance for a hiccup it is still gone within a second.
const GRACE_MS = 250;
const SILENCE_MS = 5000;
const RETRY_MS = 500;
const REQUEST_MS = 15000;

export class Link {
  session = null;
  parts = {};
  head = null;
  source = query.has("yard") ? { yard: query.get("yard"), replay: query.get("replay") === "1" } : null;
  #socket = null;
  #attempt = 0;
  #adviceUntil = 0;
  #timers = {};
  #tabs = new BroadcastChannel("session");

  /** `onChange` is called for each frame, and at the moment when advice expires. */
  constructor(onChange, without = []) {
    this.onChange = onChange;
    this.without = without;
    document.addEventListener("visibilitychange", onChange);
    this.#tabs.onmessage = () => this.connect();
  }

  /** After signing in or out. The browser's other tabs share the session. */
  renewSession() {
    this.#tabs.postMessage(null);
    return this.connect();
  }

  /** Why there is no advice to show, or null. */
  get problem() {
    if (this.session?.role === null) return "sign_in";
    if (!this.head) return this.session?.full ? "full" : this.#attempt > 1 ? "console" : "connecting";
    if (!this.head.broker) return "broker";
    const state = this.parts.status?.state;
    if (state === "offline" || state === "starting") return state;
    if (!this.parts.yard) return "no_yard";
    return this.parts.advice && performance.now() < this.#adviceUntil ? null : "expired";
  }

  async connect() {
    const attempt = this.#disconnect();
    const session = await this.#fetch("session", {}, SILENCE_MS);
    if (attempt !== this.#attempt) return;
    if (session) {
      this.session = session;
      takeServerDefaults(session);
      takeAlertTable(session.alerts);
    }
    if (session?.role && !session.full) this.#open();
    else this.#after("link", session ? SILENCE_MS : RETRY_MS, () => this.connect());
    this.onChange();
  }

  /** The outcome has `ok`, and when that is false a `code` or an `error`. */
  async post(path, body, parameters = {}) {
    const outcome = await this.#fetch(`${path}?${this.#query(parameters)}`, { method: "POST", body }, REQUEST_MS);
    return outcome ?? { ok: false, code: "console" };
  }

  async #fetch(address, options, timeoutMs) {
    try {
      return await (await fetch(address, { ...options, signal: AbortSignal.timeout(timeoutMs) })).json();
    } catch {
      return null;
    }
  }

  #query(parameters) {
    const source = this.source ? { yard: this.source.yard, replay: Number(this.source.replay) } : {};
    return new URLSearchParams({ ...source, ...parameters });
  }

  #after(name, delayMs, action) {
    clearTimeout(this.#timers[name]);
    this.#timers[name] = setTimeout(action, delayMs);
  }

  #disconnect() {
    clearTimeout(this.#timers.link);
    if (this.#socket) {
      this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
    }
    this.#socket = this.head = null;
    return ++this.#attempt;
  }

  #retry() {
    this.#disconnect();
    this.#after("link", RETRY_MS, () => this.connect());
    this.onChange();
  }

  #open() {
    const address = new URL(`feed?${this.#query({ without: this.without })}`, location.href);
    address.protocol = address.protocol.replace("http", "ws");
    const socket = (this.#socket = new WebSocket(address));
    const expectSomething = () => this.#after("link", SILENCE_MS, () => this.#retry());
    let askedAt = 0;
    const ask = () => {
      askedAt = performance.now();
      socket.send("next");
      expectSomething();
    };
    expectSomething();
    socket.onopen = ask;
    socket.onclose = () => this.#retry();
    socket.onmessage = ({ data }) => {
      const { head, parts } = JSON.parse(data);
      // Counted from the request, so time lost on the way in either direction is taken off the advice's life.
      this.#adviceUntil = askedAt + 1000 * (head.held_s + head.valid_for_s) + GRACE_MS;
      ask();
      this.head = head;
      this.source = head.source ?? this.source;
      Object.assign(this.parts, parts);
      const leftMs = this.#adviceUntil - performance.now();
      if (leftMs > 0) this.#after("expiry", leftMs + 5, this.onChange);
      this.onChange();
    };
  }
}
