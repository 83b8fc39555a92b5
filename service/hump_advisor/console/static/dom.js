// Panels describe their content with `h`, and `draw` changes only what differs, so that focus, scrolling
// and a half-made click survive ten redraws a second. Strings only ever become text nodes.

const SVG = "http://www.w3.org/2000/svg";
const LIVE_PROPERTIES = new Set(["checked", "selected", "value"]);
const drawn = new WeakMap();

class Description {}

const isShown = (child) => child !== null && child !== undefined && child !== false && child !== "";

function tidy(children) {
  const shown = children.flat(Infinity).filter(isShown);
  return shown.map((child) => (child instanceof Description ? child : String(child)));
}

/** `h("td.number.large", {title: "…"}, "12")`. The attributes may be left out; `class` may be a list. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  const { key, ...others } = attributes;
  others.class = [...classes, others.class].flat().filter(Boolean).join(" ") || null;
  return Object.assign(new Description(), { tag, key, attributes: others, children: tidy(rest) });
}

function setAttribute(element, name, value) {
  if (name.startsWith("on")) element[name] = value ?? null;
  else if (LIVE_PROPERTIES.has(name)) element[name] = value ?? "";
  else if (name === "style") element.style.cssText = value ?? "";
  else if (name.startsWith("aria-") && value != null) element.setAttribute(name, value);
  else if (value == null || value === false) element.removeAttribute(name);
  else element.setAttribute(name, value === true ? "" : value);
}

function update(node, wanted) {
  if (typeof wanted === "string") {
    if (node.data !== wanted) node.data = wanted;
    return;
  }
  const before = drawn.get(node);
  if (before === wanted) return;
  for (const name of Object.keys({ ...before?.attributes, ...wanted.attributes })) {
    const value = wanted.attributes[name];
    if (value !== before?.attributes[name]) setAttribute(node, name, value);
  }
  drawChildren(node, wanted.children);
  drawn.set(node, wanted);
}

function create(parent, wanted) {
  if (typeof wanted === "string") return document.createTextNode(wanted);
  const inSvg = wanted.tag === "svg" || parent.namespaceURI === SVG;
  return inSvg ? document.createElementNS(SVG, wanted.tag) : document.createElement(wanted.tag);
}

const kindOf = (description) => (description?.tag ? `${description.tag} ${description.key ?? ""}` : "text");

function drawChildren(parent, children) {
  const spare = new Map();
  for (const node of parent.childNodes) {
    const kind = kindOf(drawn.get(node));
    if (!spare.has(kind)) spare.set(kind, []);
    spare.get(kind).push(node);
  }
  const nodes = children.map((child) => spare.get(kindOf(child))?.shift() ?? create(parent, child));
  for (const unused of spare.values()) unused.forEach((node) => node.remove());
  let next = parent.firstChild;
  nodes.forEach((node, index) => {
    update(node, children[index]);
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  });
}

export function draw(parent, ...children) {
  drawChildren(parent, tidy(children));
}

/** Call `make` again only when an argument changes. `draw` skips a description that it has seen. */
export function remembered(make) {
  let last = null;
  return (...given) => {
    if (!last || given.some((value, index) => value !== last.given[index])) last = { given, made: make(...given) };
    return last.made;
  };
}
