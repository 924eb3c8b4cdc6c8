import { api, play } from "../api.js";
import { button, card, field, h, hint, primary, row, select } from "../dom.js";
import { confirmDeleting } from "./deleting.js";
import sorting, { askToSort, wasAskedToSort, waitingNotice } from "./sorting.js";

export default function takes(state, refresh, message) {
  if (wasAskedToSort()) return sorting(state, refresh);
  const commands = state.commands.map((command) => [command.folder, command.name]);
  const names = new Map(commands);
  const grades = [[0, "Not graded"], ...state.grades.map((word, n) => [n + 1, `${n + 1} ${word}`])];
  const at = (place) => state.recordings.filter((recording) => recording.place === place);

  // Ids go by a row's place in its list, so that after a move the focus lands on the next recording.
  function item(recording, index, group) {
    const title = `${group} ${index + 1}`;
    const change = (what, fields, done) => api(`recordings/${recording.id}/${what}`, fields).then(() => refresh(done));
    const action = (text, act) => button(text, act, { id: `${text} ${title}`.replaceAll(" ", "_"), "aria-label": `${text}: ${title}` });
    const command = select(commands, recording.command);
    const grade = select(grades, recording.grade ?? 0, {
      onchange: () => api(`recordings/${recording.id}/grade`, { grade: Number(grade.value) }),
    });
    const isTake = recording.place === "takes";
    const relabel = () => change("relabel", { folder: command.value }, `It is now a take of “${names.get(command.value)}”.`);
    const remove = async () => (await confirmDeleting(`“${title}”`)) && change("delete", {}, "It is deleted for good.");
    return h("li", { class: "row" },
      h("span", { class: "about" }, `${index + 1}. ${recording.day}`, recording.confirmed && ", confirmed in use"),
      action("Play", () => play(recording.id)),
      isTake && field("Therapist's grade", grade),
      recording.place !== "ignore" && [field("What was said", command), action(isTake ? "Move" : "Use as a take", relabel)],
      recording.place === "review" && action("Not a command", () => change("ignore", {}, "Saygo will learn to ignore it.")),
      recording.place !== "aside" && action("Set aside", () => change("aside", {}, "It is set aside.")),
      action("Delete", remove));
  }

  const list = (recordings, group) => h("ul", { class: "list takes" }, recordings.map((each, n) => item(each, n, group)));
  const section = (title, place, text) => at(place).length > 0 && card(title, hint(text), list(at(place), title));
  const own = (folder) => at("takes").filter((recording) => recording.command === folder);
  const waiting = h("div");
  waitingNotice(waiting, primary("Name them by listening", () => { askToSort(); return refresh(); }));
  return [
    waiting,
    h("p", {}, "A recording that is set aside can be brought back; a deleted one cannot. After a change, teach Saygo again."),
    message && h("p", { class: "good", role: "alert" }, message),
    section("Heard by the board", "review", "Listen to each. The command shown is only the board's guess."),
    commands.map(([folder, name]) => card(name, own(folder).length ? list(own(folder), name) : hint("No takes yet."))),
    section("Sounds to ignore", "ignore", "Saygo learns not to obey these."),
    section("Set aside", "aside", "Saygo does not learn from these."),
    row(h("a", { class: "button", href: "#record" }, "Record more")),
  ];
}
