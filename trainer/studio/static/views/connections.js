import { api } from "../api.js";
import { button, card, complain, field, fill, h, hint, primary, row, select, status, tick } from "../dom.js";
import { ask, boardMeter, watch, wayChoice } from "../link.js";
import { Outputs, asText, hookName } from "../outputs.js";
import { mayLeave, watchUnsaved } from "../unsaved.js";

const NUMBERS = { relay: ["1", "2", "3", "4", "5", "6", "7", "8"], guard: ["1", "2", "3", "4"], gpio: ["17", "22", "23", "24", "25", "26", "27", "12", "13", "16"] };
const WIRES = { relay: "Channel", guard: "Contact", gpio: "Pin" };
const NO_BOARD = { ports: [], microphones: [], speakers: [], microphone: "", speaker: "", secrets: [] };
const withCurrent = (options, value) => (value && !options.some(([each]) => each === value) ? [...options, [value, `${value} (not found)`]] : options);

function form({ outputs: list, appliances, bells, moving, needs, mqtt_name: mqttName }, board, laptopPorts) {
  const outputs = new Outputs(list);
  const ports = [...board.ports, ...(board === NO_BOARD ? laptopPorts.map((port) => [port, `${port} on this computer`]) : [])];
  const changes = { secrets: {} }; // Not yet sent to the board.
  const texts = () => outputs.list.map(asText);
  let saved = String(texts());

  const pending = () => Object.keys(changes).length > 1 || Object.keys(changes.secrets).length > 0;
  async function configure() {
    if (pending()) await ask("configure", { changes });
    board.secrets.push(...Object.keys(changes.secrets));
    delete changes.microphone;
    delete changes.speaker;
    changes.secrets = {};
  }

  function tester(name, output, appliance = "", before = () => {}) {
    const said = status();
    const test = async () => {
      fill(said, "Testing…");
      try {
        if (!output()) throw new Error("Choose what it is connected to first.");
        before();
        await configure();
        fill(said, h("p", { class: "good" }, (await ask("test", { output: output(), appliance })).text));
      } catch (error) {
        fill(said, h("p", { class: "bad" }, error.message));
      }
    };
    return [button("Test", test, { "aria-label": `Test ${name}` }), said];
  }

  // What is typed goes to the board and never comes back.
  function secret(label, name, type = "url") {
    const input = h("input", { type, size: 30, autocomplete: "off", placeholder: board.secrets.includes(name()) && "Kept on the board" });
    let typedFor = null;
    const note = () => {
      delete changes.secrets[typedFor];
      if (input.value) changes.secrets[(typedFor = name())] = type === "url" ? input.value.trim() : input.value;
    };
    input.addEventListener("input", note);
    return [field(label, input), note];
  }

  function applianceRow(name) {
    const more = h("span", { class: "row" });
    const key = (output) => (output ? (["relay", "guard"].includes(output.kind) ? `${output.kind}:${output.place}` : output.kind) : "");
    const guards = moving.includes(name) ? ports.map(([port, text]) => [`guard:${port}`, `The guard: ${text}`]) : [];
    const choices = [["", "Nothing, or Home Assistant"], ...guards, ...ports.map(([port, text]) => [`relay:${port}`, `Relay: ${text}`]),
      ["gpio", "A pin of the board"], ["webhook", "A smart plug's web address"]];
    const choice = select(withCurrent(choices, key(outputs.wiring(name))), key(outputs.wiring(name)), { onchange: () => {
      const [kind, place] = choice.value.match(/^(\w*):?(.*)$/s).slice(1);
      outputs.unwire(name);
      if (kind === "webhook") outputs.replace(null, { kind, place: hookName(name), options: { for: name, method: "get" } });
      else if (kind) outputs.wire(name, kind, place, outputs.free(kind, place, NUMBERS[kind]));
      details();
    } });
    function details() {
      const output = outputs.wiring(name);
      if (!output) return fill(more);
      if (output.kind === "webhook") {
        return fill(more, output.place.includes("/") ? output.place : secret("Address, with {state} for on or off", () => `webhook:${output.place}`)[0]);
      }
      const numbers = withCurrent(NUMBERS[output.kind].map((number) => [number, number]), output.options[name]);
      const number = select(numbers, output.options[name], { "aria-label": `${WIRES[output.kind]} for ${name}`, onchange: () => (output.options[name] = number.value) });
      return fill(more, field(WIRES[output.kind], number));
    }
    details();
    const alone = (output = outputs.wiring(name)) => output && asText(output.kind === "webhook" ? output : { ...output, options: { [name]: output.options[name] } });
    const [test, said] = moving.includes(name)
      ? [null, hint("It moves. Only the guard stops it if the board fails: a relay, a pin or a plug has no timeout.")]
      : tester(name, alone, name);
    return h("li", {}, row(field(bells.includes(name) ? `${name} (rings for help)` : name, choice), more, test), said);
  }

  function portRow(label, kinds) {
    const find = () => outputs.find(...kinds.map(([kind]) => kind));
    const kind = select(kinds, find()?.kind ?? kinds[0][0], { onchange: change });
    const port = select(withCurrent([["", "Not connected"], ...ports], find()?.place), find()?.place ?? "", { onchange: change });
    function change() {
      outputs.replace(find(), port.value && { kind: kind.value, place: port.value, options: find()?.kind === kind.value ? find().options : {} });
    }
    const [test, said] = tester(label, () => find() && asText(find()));
    return [row(kinds.length > 1 && field("Through", kind), field(label, port), test), said];
  }

  function optional(label, find, fresh, controls) {
    const more = h("div");
    const show = () => fill(more, find() && controls(find()));
    const used = h("input", { type: "checkbox", checked: !!find(), onchange: () => { outputs.replace(find(), used.checked && fresh()); show(); } });
    return [tick(label, used), show()];
  }

  function brokerControls(output) {
    const { options } = output;
    const [password, retag] = secret("Password", () => `mqtt:${output.place}:${options.port ?? (options.tls === "1" ? 8883 : 1883)}${options.tls === "1" ? ",tls=1" : ""}`.toLowerCase(), "password");
    const set = (name, value) => { if (value) options[name] = value; else delete options[name]; retag(); };
    const text = (value, change) => h("input", { value, autocomplete: "off", oninput: ({ target }) => change(target.value.trim()) });
    const [test, said] = tester("Home Assistant", () => asText(output));
    return [row(field("Address", text(output.place, (value) => { output.place = value; retag(); })),
      field("Port, if not the usual", text(options.port, (value) => set("port", value))),
      field("User name", text(options.user, (value) => set("user", value))), password,
      tick("Encrypted (TLS)", h("input", { type: "checkbox", checked: options.tls === "1", onchange: ({ target }) => set("tls", target.checked && "1") })), test),
    hint(`In Home Assistant this board is called ${options.name ?? mqttName}.`), said];
  }

  function alarmSwitch() {
    const pin = () => outputs.list.find(({ kind, options }) => kind === "gpio" && options.alarm)?.options.alarm ?? "";
    const choice = select(withCurrent([["", "None"], ...NUMBERS.gpio.map((number) => [number, number])], pin()), pin(),
      { onchange: () => outputs.setPin("alarm", choice.value) });
    return [row(field("Pin of a switch that calls for help", choice)), hint("Wire the switch between that pin and ground.")];
  }

  function phoneControls(output) {
    const [test, said] = tester("the carer's phone", () => asText(output));
    return [row(output.place.includes("/") ? output.place : secret("The push service's address", () => `webhook:${output.place}`)[0], test), said];
  }

  function soundCard() {
    const choose = (name, names) => select(withCurrent([["", "The usual one"], ...names.map((each) => [each, each])], board[name]), board[name],
      { onchange: ({ target }) => (changes[name] = target.value) });
    const [meter, gauge] = boardMeter();
    const [test, said] = tester("the speaker", () => "speaker");
    const listen = async () => {
      await configure();
      if (gauge.hidden) watch(gauge, (now) => (meter.value = now.microphone_db ?? -70), complain);
      gauge.hidden = false;
    };
    gauge.hidden = true;
    return card("Sound", row(field("Microphone", choose("microphone", board.microphones)), button("Test", listen, { "aria-label": "Test the microphone" }), gauge),
      row(field("Speaker", choose("speaker", board.speakers)), test), said);
  }

  async function save() {
    await configure();
    await api("connections", { outputs: texts() });
    saved = String(texts());
  }

  watchUnsaved(() => pending() || saved !== String(texts()), save);
  const infrared = (output) => { const [test, said] = tester("infrared", () => asText(output)); return [row(test), said]; };
  return [
    needs.move && card("The chair", portRow("The chair's port", [["guard", "The guard"], ["sabertooth", "A Sabertooth driver"]]),
      hint("The test moves nothing. Saygo is not a certified medical device: have the chair's supplier check the wiring, and try it with the wheels off the ground.")),
    appliances.length > 0 && card("Appliances", hint("A test switches it on for a second. The board stops listening meanwhile."), h("ul", { class: "list" }, appliances.map(applianceRow))),
    board !== NO_BOARD && soundCard(),
    card("More", hint("Passwords and addresses are kept on the board, and nowhere else."),
      needs.press && optional("Work the television by infrared", () => outputs.find("ir"), () => ({ kind: "ir", place: "", options: {} }), infrared),
      needs.alarm && optional("Send calls for help to a carer's phone", () => outputs.webhookFor("alarm"),
        () => ({ kind: "webhook", place: "carer", options: { for: "alarm", method: "text" } }), phoneControls),
      needs.alarm && !appliances.includes("alarm") && alarmSwitch(),
      optional("Join Home Assistant", () => outputs.find("mqtt"), () => ({ kind: "mqtt", place: "homeassistant.local", options: {} }), brokerControls),
      portRow("Commands as text", [["line", "Text"]])),
    row(primary("Save and go on", () => save().then(() => (location.hash = "board")))),
  ];
}

export default function connections(state, refresh) {
  const found = status();
  const body = h("div");
  fill(found, hint("Looking for the board…"));
  async function load() {
    const [plan, { ports }] = await Promise.all([api("connections"), api("ports")]);
    let board = NO_BOARD;
    try {
      board = await ask("hardware");
      fill(found, h("p", { class: "good" }, "The board was found."));
      dispatchEvent(new Event("progress"));
    } catch (error) {
      fill(found, h("p", { class: "doubt" }, error.message));
    }
    if (body.isConnected) fill(body, form(plan, board, ports));
  }
  load().catch(complain);
  const again = async () => (await mayLeave()) && refresh();
  return [card(null, found, row(button("Look again", again, { id: "again" })), wayChoice()), body];
}
