import { card, h, hint, link, row } from "../dom.js";

export default function files(state) {
  const adapted = state.models.length > 0;
  return h("div", { class: "cards" },
    card("Report", hint("How well each command is understood, what to do about it, and measures of the voice for a therapist."),
      adapted ? row(link("Open the report in a new tab", "api/report", { target: "_blank" })) : h("p", {}, "Teach Saygo first.")),
    card("Backup", hint("Every take, model and setting in one file. To restore it, add a new user and choose the backup."),
      state.exposed.map((text) => h("p", { class: "doubt" }, text)),
      row(link("Download a backup", "api/backup", { download: true }), adapted && link("Download only the model", "api/model", { download: true }))));
}
