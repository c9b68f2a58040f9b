// Makes a part of the page like a fresh copy of it, by changing only what differs. Elements stay the same
// elements, so they keep their focus, scroll, typed text and open state.
//
//   id          pairs an element with its fresh copy, wherever that is among its siblings
//   data-own    marks what a script has added, which is left alone
//   data-keep   on the copy: the server has left this part out
//   data-folds  marks a <details> that the server opens and closes, until the reader does

/** @type {WeakSet<Element>} */
const toggled = new WeakSet();

document.addEventListener("click", (event) => {
  const details = /** @type {Element} */ (event.target).closest("summary")?.parentElement;
  if (!details) return;
  const selection = getSelection();
  const selected = selection && !selection.isCollapsed && details.contains(selection.anchorNode);
  if (selected && event.detail > 0) event.preventDefault(); // that click ended a drag across the text
  else toggled.add(details);
});

/**
 * @param {Node} old
 * @param {Node} fresh
 * @param {boolean} mayFold
 * @returns {void}
 */
export function morph(old, fresh, mayFold) {
  if (!(old instanceof Element && fresh instanceof Element)) {
    if (old.nodeValue !== fresh.nodeValue) changeText(/** @type {CharacterData} */ (old), fresh.nodeValue ?? "");
    return;
  }
  if (fresh.hasAttribute("data-keep") || old.isEqualNode(fresh)) return;
  if (old instanceof SVGElement) return old.replaceWith(fresh);
  const follows = mayFold && old.hasAttribute("data-folds") && !toggled.has(old);
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "style" || (name === "open" && !follows) || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  morphChildren(old, fresh, mayFold);
}

/**
 * @param {Node} node
 * @returns {string} What a node and its fresh copy have in common.
 */
function keyOf(node) {
  if (!(node instanceof Element)) return node.nodeName;
  return `${node.nodeName}#${node.id || node.getAttribute("data-action") || node.getAttribute("name") || ""}`;
}

/**
 * @param {Element} old
 * @param {Element} fresh
 * @param {boolean} mayFold
 * @returns {void}
 */
function morphChildren(old, fresh, mayFold) {
  const served = () => [...old.childNodes].filter((node) => !(node instanceof Element && node.hasAttribute("data-own")));
  /** @type {Map<string, ChildNode[]>} */
  const unused = new Map();
  for (const node of served()) {
    if (!unused.get(keyOf(node))?.push(node)) unused.set(keyOf(node), [node]);
  }
  const pairs = [...fresh.childNodes].map((copy) => ({ copy, node: unused.get(keyOf(copy))?.shift() ?? copy }));
  for (const node of [...unused.values()].flat()) node.remove();

  // An element that moves loses its state, so where the order differs the text between elements moves instead.
  const standing = served().filter((node) => node instanceof Element);
  let next = old.firstChild;
  for (const { node } of pairs) {
    if (node === standing[0] || node === next) next = node.nextSibling;
    else old.insertBefore(node, next);
    const at = standing.indexOf(/** @type {Element} */ (node));
    if (at >= 0) standing.splice(at, 1);
  }
  for (const { node, copy } of pairs) {
    if (node !== copy) morph(node, copy, mayFold);
  }
}

/**
 * Changes a text, and keeps a selection that begins or ends in it over the same words.
 * @param {CharacterData} node
 * @param {string} text
 * @returns {void}
 */
function changeText(node, text) {
  const was = node.data, shorter = Math.min(was.length, text.length);
  let head = 0, tail = 0;
  while (head < shorter && was[head] === text[head]) head++;
  while (tail < shorter - head && was[was.length - 1 - tail] === text[text.length - 1 - tail]) tail++;
  const range = getSelection()?.rangeCount ? getSelection()?.getRangeAt(0) : null;
  const end = range && !range.collapsed && range.endContainer === node ? range.endOffset : -1;
  node.replaceData(head, was.length - head - tail, text.slice(head, text.length - tail));
  // The browser pulls an end within what was replaced back to its start.
  if (end > head && end <= was.length - tail) range?.setEnd(node, text.length - tail);
}
