// Why there is no picture. For each state: a word for the header, a title, and a hint.

const RETURNS = "The picture will come back by itself.";

const WORDS = {
  live: ["Live", "", ""],
  behind: ["Behind", "", ""],
  connecting: ["Connecting", "Connecting to the device", ""],
  starting: ["Starting", "The device is starting", "The picture will appear by itself."],
  waiting: ["Waiting", "Waiting for the next picture", "The last one is too old to show as live."],
  "no-camera": ["No camera", "The device has no camera", RETURNS],
  gone: ["No device", "The device is not answering", RETURNS],
  unpaired: ["Not paired", "The device does not know the viewer's machine", "Once they are paired, the picture will appear by itself."],
  full: ["Full", "The viewer is full", RETURNS],
  "turned-away": ["Old link", "This link no longer works", "Ask for a new one."],
  "no-server": ["No viewer", "The viewer has stopped, or is out of reach", `Check the network, and that “othereyes view” or “othereyes demo” is running. ${RETURNS}`],
};
const OTHER = ["No picture", "The device has no picture", RETURNS];

export const wordsFor = (state) => (Object.hasOwn(WORDS, state) ? WORDS[state] : OTHER);
