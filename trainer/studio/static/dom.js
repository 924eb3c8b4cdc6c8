// Elements are built from text nodes and attributes only, so a user's words can never become markup.

const SVG_TAGS = new Set(["svg", "g", "path", "rect", "circle", "polyline", "text"]);

export function h(tag, attributes = {}, ...children) {
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), reporting(value));
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(3).filter((child) => child || child === 0));
  return element;
}

export function complain(error) {
  const problem = fill(document.getElementById("problem"), error?.message);
  if (error) problem.scrollIntoView({ block: "nearest" });
}

// A busy control is marked and not disabled, since disabling it would drop the keyboard's focus.
function reporting(handler) {
  return async (event) => {
    const control = event.currentTarget;
    if (control.hasAttribute("aria-disabled")) return;
    if (control.tagName === "BUTTON") control.setAttribute("aria-disabled", "true");
    complain(null);
    try {
      await handler(event);
    } catch (error) {
      complain(error);
    } finally {
      control.removeAttribute("aria-disabled");
    }
  };
}

export const button = (text, onclick, more = {}) => h("button", { type: "button", onclick, ...more }, text);
export const primary = (text, onclick, more = {}) => button(text, onclick, { class: "primary", ...more });
export const card = (title, ...children) => h("section", { class: "card" }, title && h("h2", {}, title), children);
export const row = (...children) => h("div", { class: "row" }, children);
export const hint = (text) => h("p", { class: "hint" }, text);
export const field = (text, control) => h("label", {}, text, control);
export const tick = (text, control) => h("label", { class: "tick" }, control, text);
export const status = (more = {}) => h("div", { role: "status", ...more });
export const link = (text, href, more = {}) => h("a", { class: "button", href, ...more }, text);
export const percent = (share) => `${Math.round(100 * share)}%`;

export function select(options, chosen, more = {}) {
  return h("select", more, options.map(([value, text]) => h("option", { value, selected: value === chosen }, text)));
}

export function table(head, rows) {
  const line = ([first, ...rest]) => h("tr", {}, h("th", { scope: "row" }, first), rest.map((c) => h("td", {}, c)));
  const top = head && h("thead", {}, h("tr", {}, head.map((text) => h("th", { scope: "col" }, text))));
  return h("table", {}, top, h("tbody", {}, rows.map(line)));
}

export function lines(texts) {
  return texts.map((text) => h("p", { class: /^(Left out|Warning)/.test(text) && "doubt" }, text));
}
