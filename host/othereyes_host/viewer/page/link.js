// The page's connection to its server, which mends itself. messages.py describes what passes over it.

const RETRY_MS = 700;
const SILENCE_MS = 5000; // the server speaks every second
const TRY_AGAIN_LATER = 1013;
const LOST = "The viewer's server is not answering.";

const json = (bytes) => JSON.parse(new TextDecoder().decode(bytes));

const DECODERS = {
  jpeg: (bytes) => createImageBitmap(new Blob([bytes], { type: "image/jpeg" })),
  png: (bytes) => createImageBitmap(new Blob([bytes], { type: "image/png" })),
  float32: (bytes, { width, height }) => ({ width, height, values: new Float32Array(bytes.slice().buffer) }),
  json,
};

/** A frame's header, with `layers` decoded and keyed by name. */
async function unpack(buffer) {
  const parts = [];
  for (let at = 0; at < buffer.byteLength; at += 4 + parts.at(-1).length) {
    parts.push(new Uint8Array(buffer, at + 4, new DataView(buffer).getUint32(at, true)));
  }
  const header = json(parts.shift());
  const decode = async (layer, index) => [layer.name, await DECODERS[layer.encoding]?.(parts[index], layer)];
  return { ...header, layers: Object.fromEntries(await Promise.all(header.layers.map(decode))) };
}

export class Link {
  #page;
  #socket;
  #silence;
  #asked = false;
  #changes = new Map();
  #lastId = 0;

  /** `page.layers()` names what it shows now. It is told `onFrame`, `onStatus`, `onDescription` and `onTracking`. */
  constructor(page) {
    this.#page = page;
    document.addEventListener("visibilitychange", () => this.#ask());
    this.#connect();
  }

  /** Resolves to all the settings now in force, or rejects with the reason. */
  set(settings) {
    return new Promise((resolve, reject) => {
      const id = ++this.#lastId;
      if (this.#send({ type: "set", id, settings })) this.#changes.set(id, { resolve, reject });
      else reject(new Error(LOST));
    });
  }

  #connect() {
    this.#socket = new WebSocket(`${location.origin.replace("http", "ws")}/stream`);
    this.#socket.binaryType = "arraybuffer";
    this.#socket.onopen = () => this.#ask();
    this.#socket.onmessage = ({ data }) => {
      this.#expectMore();
      if (typeof data === "string") this.#read(JSON.parse(data));
      else this.#show(data);
    };
    this.#socket.onclose = ({ code, reason }) => this.#lose(code === TRY_AGAIN_LATER ? reason : "");
    this.#expectMore();
  }

  #expectMore() {
    clearTimeout(this.#silence);
    this.#silence = setTimeout(() => this.#lose(""), SILENCE_MS);
  }

  #lose(whyFull) {
    clearTimeout(this.#silence);
    this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#asked = false;
    for (const { reject } of this.#changes.values()) reject(new Error(LOST));
    this.#changes.clear();
    this.#page.onStatus({ state: whyFull ? "full" : "no-server", message: whyFull });
    setTimeout(() => this.#connect(), RETRY_MS);
  }

  #send(message) {
    const open = this.#socket.readyState === WebSocket.OPEN;
    if (open) this.#socket.send(JSON.stringify(message));
    return open;
  }

  #ask() {
    if (!this.#asked && !document.hidden) this.#asked = this.#send({ type: "frame", layers: this.#page.layers() });
  }

  #read(message) {
    const change = this.#changes.get(message.id);
    if (message.type === "status") this.#page.onStatus(message);
    else if (message.type === "description") this.#page.onDescription(message);
    else if (message.type === "tracking") this.#page.onTracking(message);
    else if (message.type === "accepted") change?.resolve(message.settings);
    else if (message.type === "refused") change?.reject(new Error(message.message));
    this.#changes.delete(message.id);
  }

  async #show(buffer) {
    try {
      this.#page.onFrame(await unpack(buffer));
    } finally {
      this.#asked = false;
      this.#ask();
    }
  }
}
