// Drawing. The page is a function of its state: after every event and every answer it is described
// anew, and only what differs is changed. Strings become text nodes, so text is never markup.

const SVG = "http://www.w3.org/2000/svg";
const DRAWN = Symbol("the description that a node was last drawn from");
const CHILDREN = Symbol("a node's children by their keys");

let describePage = null;
let isScheduled = false;

/**
 * Describes an element. Children may be nested in arrays, and false or null ones are left out.
 * A property that is a function listens for the event of its name. These have other meanings:
 *
 *   key             tells the element from its siblings; with another key, it is another element
 *   value, checked  the state of a control
 *   vars            custom properties for the style sheets
 *   shown           is called with the element, once it is on the page
 */
export const h = (tag, props = {}, ...children) => ({ tag, props, children });

/** Draws the page from now on by calling `describe`. */
export function drawPage(describe) {
  describePage = describe;
  redraw();
}

/** Whatever changes state outside a listener of `h` calls this. */
export function redraw() {
  if (isScheduled) return;
  isScheduled = true;
  queueMicrotask(() => {
    isScheduled = false;
    const [focused, added] = [document.activeElement, []];
    const card = focused?.closest(".card");
    patchChildren(document.body, [describePage()], added);
    // A keyboard user would otherwise have to start again from the top.
    if (card?.isConnected && !focused.isConnected) focusHeading(card);
    for (const node of added) node[DRAWN].props.shown(node);
  });
}

export const focusHeading = (node) => node.querySelector("h1, h2")?.focus({ preventScroll: true });

/** A child's key is its place among the arrays, so a list that grows does not shift what follows. */
function* keyed(children, path = "") {
  for (const [at, child] of children.entries()) {
    if (Array.isArray(child)) yield* keyed(child, `${path}${at}.`);
    else if (child || child === 0) {
      const own = child.props?.key;
      yield [`${path}${own === undefined ? at : `#${own}`} ${child.tag}`, child];
    }
  }
}

function patchChildren(parent, children, added) {
  const [before, after] = [parent[CHILDREN] ?? new Map(), new Map()];
  for (const [key, child] of keyed(children)) {
    after.set(key, patch(before.get(key) ?? create(child, parent, added), child, added));
  }
  for (const [key, node] of before) if (!after.has(key)) node.remove();
  let next = parent.firstChild;
  for (const node of after.values()) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
  parent[CHILDREN] = after;
}

function create({ tag, props }, parent, added) {
  if (!tag) return new Text();
  const node = document.createElementNS(tag === "svg" ? SVG : parent.namespaceURI, tag);
  if (props.shown) added.push(node);
  return node;
}

function patch(node, description, added) {
  const before = node[DRAWN];
  node[DRAWN] = description;
  if (before === description) return node;
  if (!description.tag) return Object.assign(node, { data: description });

  const { key, shown, vars = {}, value, checked, ...props } = description.props;
  for (const name of Object.keys(before?.props ?? {})) {
    if (!(name in description.props)) node.removeAttribute(name);
  }
  for (const [name, now] of Object.entries(props)) {
    if (typeof now === "function") node.addEventListener(name, dispatch);
    else if (now === before?.props[name]) continue;
    else if (now === false || now == null) node.removeAttribute(name);
    else node.setAttribute(name, now);
  }
  for (const [name, now] of Object.entries(vars)) node.style.setProperty(`--${name}`, now ?? "");
  patchChildren(node, description.children, added);
  // After the children, since a select can only take the value of an option that it has.
  if (value !== undefined && node.value !== value) node.value = value;
  if (checked !== undefined) node.checked = checked;
  return node;
}

function dispatch(event) {
  this[DRAWN].props[event.type]?.(event);
  redraw();
}

/** A heading that the focus can be sent to. */
export const heading = (tag, ...text) => h(tag, { tabindex: -1 }, text);

export const hint = (...text) => h("p", { class: "hint" }, text);

/** A form that the page handles itself. */
export function form(props, onSubmit, ...children) {
  const submit = (event) => {
    event.preventDefault();
    onSubmit(event.target);
  };
  return h("form", { ...props, submit }, children);
}

/** A `keydown` listener by which Enter does this, and does not submit the form around the field. */
export const onEnter = (action) => (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  action(event);
};

/** A name that a narrow place may break after an underscore, rather than inside a word. */
export const breakable = (name) =>
  name.split(/(?<=[_=])|(?<=[a-z])(?=[A-Z])/).map((piece, at) => [at > 0 && h("wbr"), piece]);
