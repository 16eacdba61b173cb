// The unimpaired view, for as long as something is held. The device ends it by itself unless it is renewed.

const RENEW_MS = 500; // RENEW_S in stream/wire.py

export class Hold {
  #change;
  #renewing = null;

  /** `change` sends settings, and must not reject. */
  constructor(change) {
    this.#change = change;
    // The release would go elsewhere.
    window.addEventListener("blur", () => this.end());
    document.addEventListener("visibilitychange", () => this.end());
  }

  get held() {
    return this.#renewing !== null;
  }

  begin() {
    if (this.held) return;
    this.#renewing = setInterval(() => this.#change({ unimpaired: true }), RENEW_MS);
    this.#change({ unimpaired: true });
  }

  end() {
    if (!this.held) return;
    clearInterval(this.#renewing);
    this.#renewing = null;
    this.#change({ unimpaired: false });
  }
}
