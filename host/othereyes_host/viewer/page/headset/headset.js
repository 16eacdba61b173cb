// The headset's page: joins its parts to the link.

import { gazeMatters } from "../gaze.js";
import { Hold } from "../hold.js";
import { Link } from "../link.js";
import { Pace } from "../pace.js";
import { wordsFor } from "../states.js";
import { byId, write } from "../text.js";
import { Profile } from "./profile.js";
import { Setup } from "./setup.js";
import { Sight } from "./sight.js";
import { Wearing } from "./wearing.js";

const RETRY_MS = 2000;

let profile;
let setup;
let description;
let told = null; // the run of the device that knows this display, and what it was told

const pace = new Pace();
const change = (changes) => link.set(changes).catch(({ message }) => sight.say(message));
const wearing = new Wearing(() => sight.restart(), (step) => change({ step_observer: step }), new Hold(change));
const sight = new Sight({
  get mode() { return wearing.mode; },
  get figures() { return profile.figures; },
  get adjusted() { return setup.adjusted; },
});
const hasWebGl = sight.usable;
byId("no-webgl").hidden = hasWebGl;

/** Once for each connection, run of the device and change. Never again, or two displays would fight over it. */
function tellDisplay({ run }) {
  const { display } = profile;
  const news = JSON.stringify([run, display]);
  if (news === told || !hasWebGl || document.body.dataset.role === "spectator") return;
  told = news;
  link.set({ display }).catch(() => setTimeout(() => (told = null), RETRY_MS));
}

function gazeIn({ operator, gaze, unimpaired }) {
  const used = description?.operators.find(({ name }) => name === operator);
  return used && !unimpaired && gazeMatters(used, description.observer) ? gaze : null;
}

const link = new Link({
  wants: () => ({ layers: wearing.mode === "picture" ? profile.eyes : [], view: false, may_shrink: true }),
  onWelcome(welcome) {
    document.body.dataset.role = welcome.role;
    told = null;
    if (profile) return;
    profile = new Profile(welcome);
    setup = new Setup(profile, () => sight.draw(true));
    byId("start").disabled = byId("show-pattern").disabled = !hasWebGl;
  },
  onDescription: (news) => (description = news),
  onStatus(status) {
    const [word, title] = wordsFor(status.state);
    write(byId("state"), title ? `${title}. ${status.message}` : word);
    if (status.state !== "live") pace.forget();
    write(byId("pace"), pace.words);
    sight.told(status);
  },
  onFrame(frame) {
    const pictures = profile.eyes.map((name) => frame.layers[name]);
    if (wearing.mode === "picture" && pictures.every(Boolean)) sight.show(frame, pictures, gazeIn(frame.settings));
    for (const picture of Object.values(frame.layers)) picture.close();
    pace.note(frame);
    tellDisplay(frame);
  },
});
