// Text reaches the page only through these, as text and never as markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Leaves equal text alone, so that a screen reader does not repeat it every second. */
export function setText(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
}

const shownItems = new WeakMap();

/** Rebuilds a list only when its items change: a node replaced under a finger loses the tap. */
export function replaceList(list, items, build) {
  const key = JSON.stringify(items);
  if (shownItems.get(list) !== key) list.replaceChildren(...items.map(build));
  shownItems.set(list, key);
}

export const setList = (id, items, build) => replaceList($(id), items, build);
