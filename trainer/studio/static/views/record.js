import { api } from "../api.js";
import { button, complain, field, fill, h, hint, link, primary, row, select, status } from "../dom.js";
import { levelMeter, listen, microphoneChoice, playedMarker, stopListening } from "../microphone.js";
import { pictureOf, sign } from "./drawings.js";
import importer from "./importer.js";
import { oneSwitch } from "./one-switch.js";
import promptChoices from "./prompt-choices.js";

const PLANS = [["missing", "Up to 3 takes of each"], ["fresh", "One new take of each"]];
const HALTS = { rest: "Time for a rest", paused: "Paused", done: "All done", asleep: "Stopped listening", lost: "Stopped" };
const ROOM_MS = 400; // Saygo hears the room alone first, to know what quiet is.

// One player for prompts and takes, so that starting to record silences either.
const player = new Audio();
let pending;

function hush() {
  clearTimeout(pending);
  player.onended = player.onerror = null;
  player.pause();
}

function sound(address, onEnd, onFailure) {
  hush();
  player.src = `api/${address}`;
  player.onended = onEnd;
  player.onerror = onFailure;
  player.play().catch((error) => error.name === "NotAllowedError" && onFailure());
}

addEventListener("hashchange", hush);

export default function record(state) {
  const speakable = state.commands.filter((command) => command.say || !command.digits);
  const takesOf = ({ folder }) => state.recordings.filter((r) => r.place === "takes" && r.command === folder).length;
  const complete = speakable.every((command) => takesOf(command) >= 3);
  let prompts = { choices: { switch: "off" }, pictures: {} };
  let queue = null; // What is left of this sitting, once it has begun.
  let last = null;
  let running = false;
  let waiting = false; // For a sound that ends the rest.
  let drawPicture = () => sign("go");

  const plan = select([...PLANS, ...speakable.map((c) => [`:${c.folder}`, `One take of “${c.name}”`])],
    complete ? "fresh" : "missing", { onchange: () => { if (waiting) halt("paused"); queue = null; } });
  const picture = h("span", { class: "picture" });
  const prompt = h("p", { class: "prompt calm", "aria-live": "polite", dir: "auto" }, "Ready when you are");
  const cue = h("div", { class: "cue" }, picture, prompt);
  const manner = h("p", { class: "manner", "aria-live": "polite" });
  const left = hint("Sit as usual, in a quiet room. Say each word when it appears.");
  const verdict = status({ class: "verdict" });
  const [meter, gauge] = levelMeter();

  function showControls() {
    const signed = prompts.choices.pictures || prompts.choices.switch === "scan";
    fill(picture, prompts.choices.pictures && drawPicture());
    fill(go, signed && sign(running ? "pause" : "go"), running ? "Pause" : queue?.length ? "Continue" : "Start recording");
    fill(redo, signed && sign("redo"), "Redo the last take");
    if (!running && document.activeElement === skip) go.focus();
    skip.hidden = !running;
    redo.hidden = replay.hidden = !last;
    scanner.restart();
  }

  function halt(kind, listening = false) {
    hush();
    if (!listening) stopListening();
    [running, waiting] = [false, listening];
    cue.className = "cue";
    prompt.className = "prompt calm";
    fill(prompt, HALTS[kind]);
    fill(manner);
    if (queue) fill(left, !queue.length ? "Every take is saved." : `${queue.length} to go${listening ? ". Make a sound to go on." : ""}`);
    drawPicture = () => sign(kind === "done" ? "done" : "pause");
    showControls();
  }

  function speak(address) {
    const played = playedMarker();
    const failed = () => {
      if (running || waiting) halt("lost");
      complain(new Error("The words cannot be said aloud. Check the speaker, or untick “Say each word aloud first”."));
    };
    hush();
    pending = setTimeout(() => sound(`prompts/${address}`, played, failed), ROOM_MS);
  }

  function handle(event) {
    queue = event.queue ?? queue;
    if (event.type === "prompt") {
      [running, waiting] = [true, false];
      cue.className = "cue";
      prompt.className = event.say.length > 16 ? "prompt long" : "prompt";
      fill(prompt, event.say);
      fill(manner, event.manner);
      fill(left, `${queue.length} to go${event.sound ? ". Listen…" : ""}`);
      drawPicture = () => pictureOf(state.commands.find(({ folder }) => folder === event.queue[0]) ?? { action: "" }, prompts.pictures);
      showControls();
    } else if (event.type === "turn") {
      cue.className = "cue turn";
      fill(left, `${(queue ?? []).length} to go. Now say it.`);
    } else if (event.type === "verdict") {
      fill(verdict, h("p", { class: event.tone }, event.text));
      if (event.take || event.withdrawn) last = event.take ? event : null;
      showControls();
    } else {
      halt(event.type, event.listening);
    }
    if (event.sound) speak(event.sound);
  }

  function open(options) {
    const { spoken, by_voice } = prompts.choices;
    hush();
    return listen({ mode: "record", spoken, by_voice, ...options }, meter, handle);
  }

  async function begin(given = queue?.length ? queue : null) {
    await loaded;
    const planned = plan.value === "fresh" ? speakable.map((c) => c.folder) : [plan.value.slice(1)];
    [running, waiting] = [true, false];
    showControls();
    for (const part of [go, cue]) part.scrollIntoView({ block: "nearest" });
    await open(given || plan.value !== "missing" ? { queue: given ?? planned } : { takes: 3 });
  }

  function pause() {
    halt("paused");
    if (prompts.choices.by_voice && queue?.length) return open({ queue, paused: true });
  }

  const go = primary("Start recording", () => (running ? pause() : begin()));
  const skip = button("Skip this word", () => begin((queue ?? []).slice(1)), { hidden: true });
  const replay = button("Play the last take", () => {
    if (running || waiting) halt("paused");
    sound(`recordings/${last.take}`, () => queue?.length && pause(),
      () => complain(new Error("That recording cannot be played. Redo it.")));
  }, { hidden: true });
  const redo = button("Redo the last take", async () => {
    halt("paused");
    await api(`recordings/${last.take}/aside`, {});
    const again = [last.folder, ...(queue ?? [])];
    last = null;
    go.focus();
    fill(verdict);
    await begin(again);
  }, { hidden: true });
  const scanner = oneSwitch(go, () => prompts.choices, () => (running || !last ? [go] : [go, redo]));

  const stage = h("section", { class: "card centre recorder" }, left, cue, manner, row(go, redo, skip, replay), verdict, gauge);
  const choices = h("section", { class: "card prompt-choices" });
  const loaded = api("prompts").then((answer) => {
    prompts = answer;
    fill(choices, promptChoices(speakable, prompts, () => (running || waiting ? halt("paused") : showControls())));
    showControls();
  }, complain);

  return [
    stage,
    row(field("What to record", plan), microphoneChoice(), link("Next: teach Saygo", "#adapt")),
    choices,
    importer(state),
  ];
}
