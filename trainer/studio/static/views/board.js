import { api, follow, work } from "../api.js";
import { button, card, complain, field, fill, h, hint, lines, primary, row, select, status, table } from "../dom.js";
import { ask, boardMeter, watch, way, wayChoice } from "../link.js";
import room from "./room.js";

function consent(question) {
  const answer = (agrees) => async () => {
    await api("consent", { agrees });
    fill(body, h("p", { class: "good", tabindex: -1 }, "Saved. It can be changed in Settings.")).firstChild.focus();
  };
  const body = h("div", {}, h("p", {}, question), row(button("The user agrees", answer(true)), button("The user declines", answer(false))));
  return card("Learning from use", body);
}

function calibration(questions) {
  const said = status();
  const inputs = questions.map(() => h("input", { type: "number", min: 0, max: 1000, step: "any" }));
  const save = async () => fill(said, lines((await api("calibrate", { measured: inputs.map((each) => each.valueAsNumber) })).lines));
  return card("Fit the steps to the real chair",
    hint("Send the model first. Then, in an open space and with a hand on the stop button, measure these four."),
    row(questions.map((question, n) => field(question, inputs[n]))), row(button("Save the measurements", save)), said);
}

// Rows are added and changed in place, so that neither the focus nor a choice is lost as more is heard.
function heardList(commands) {
  const list = h("ul", { class: "list" });
  const nothing = hint("Nothing yet. Have the user say a command.");
  const rows = new Map();

  function add({ name, ago, command, audio }) {
    const time = new Date(Date.now() - 1000 * ago).toLocaleTimeString();
    const about = h("span", { class: "about" });
    const word = select(commands.map((each) => [each.folder, each.name]), commands.find((each) => each.name === command)?.folder);
    const keep = (folder, done) => async () => {
      await ask("keep", { name, folder: folder() });
      fill(controls, h("span", { class: "mark good", tabindex: -1 }, done)).firstChild.focus();
    };
    const controls = h("span", { class: "row" }, audio ? [field("What was said", word),
      button("Keep as a take", keep(() => word.value, "Kept as a take. Teach Saygo again to use it.")),
      button("Not a command", keep(() => "", "Kept as a sound to ignore. Teach Saygo again to use it."))]
      : h("span", { class: "hint" }, "Its sound was not kept"));
    list.prepend(h("li", { class: "row" }, about, controls));
    rows.set(name, { about, time });
  }

  function update(recent) {
    for (const each of recent.toReversed()) {
      if (!rows.has(each.name)) add(each);
      const { about, time } = rows.get(each.name);
      fill(about, `${time} `, h("strong", { dir: "auto" }, each.verdict), h("br"), each.reason);
    }
    while (list.children.length > 10 && !list.lastChild.contains(document.activeElement)) list.lastChild.remove();
    nothing.hidden = rows.size > 0;
  }
  return [[nothing, list], update];
}

export default function board(state) {
  const [said, standing, earlier] = [status(), status(), h("div")];
  const [meter, gauge] = boardMeter();
  const [heard, updateHeard] = heardList(state.commands);
  const live = card("What the board hears", gauge, heard,
    hint("While this page is open, the board holds its last ten sounds, so that you can keep them."));

  function show(result, kind = "flash") {
    const anyway = () => { send.focus(); return run(kind, { force: true }); };
    fill(said, lines(result.lines), result.objections && [
      h("div", { class: "bad" }, "Nothing was changed. Look at this first:", h("ul", {}, result.objections.map((text) => h("li", {}, text)))),
      row(button(kind === "flash" ? "Send it anyway" : "Go back to it anyway", anyway)),
    ]);
    dispatchEvent(new Event("progress"));
  }

  async function alone(job) {
    live.dataset.paused = "yes";
    try {
      return await job();
    } finally {
      delete live.dataset.paused;
    }
  }
  const run = async (kind, more) => show(await alone(() => work(kind, { ...way(), ...more }, said)), kind);

  let shown = "";
  function describe(...children) {
    const fresh = h("div", {}, children);
    if (fresh.textContent !== shown) fill(standing, fresh); // A screen reader would read it all again.
    shown = fresh.textContent;
  }

  function answered(now) {
    meter.value = now.microphone_db ?? -70;
    describe(now.alarm && h("p", { class: "bad" }, "The user is calling for help."),
      now.problems.map((text) => h("p", { class: "bad" }, text)),
      now.model && !now.alarm && !now.problems.length && h("p", { class: "good" }, "The board is listening, and all is well."),
      table(null, [["Model", now.model ?? "None yet"], now.previous && ["The one before", now.previous],
        ["Switched on", now.on.join(", ") || "Nothing"]].filter(Boolean)));
    [cancel.hidden, undo.hidden, fetch.hidden] = [!now.alarm, !now.previous, !now.kept];
    mended.hidden = !now.earlier.length;
    fill(earlier, table(null, now.earlier));
    updateHeard(now.recent);
  }

  if (state.job.running && ["flash", "pull"].includes(state.job.kind)) follow(state.job, said).then(show, complain);
  const send = primary("Send the model", () => run("flash"));
  const cancel = button("Cancel the alarm", () => run("cancel-alarm"), { hidden: true });
  const undo = button("Undo the last send", () => run("rollback"), { hidden: true });
  const fetch = button("Fetch what it heard", () => run("pull"), { hidden: true });
  const mended = h("details", { hidden: true }, h("summary", {}, "Earlier trouble, now over"), earlier);
  describe(hint("Looking for the board…"));
  watch(live, answered, (error) => describe(h("p", { class: "doubt" }, error.message)));
  return [
    state.consent && consent(state.consent),
    card(null, h("p", {}, "Plug the board in. It checks a new model before using it, and keeps the old one if anything goes wrong."),
      !state.models.length && h("p", { class: "doubt" }, "Saygo has not been taught this voice yet."),
      row(send, cancel, undo, fetch), said, standing, mended, wayChoice()),
    live,
    state.calibration.length > 0 && calibration(state.calibration),
    state.room && room(state.room, alone),
  ];
}
