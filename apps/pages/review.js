// A card gets its canvas only while it is near the screen, so that thousands of them cost no more than a few.
'use strict';

const element = (id) => document.getElementById(id);
const content = JSON.parse(element('content').textContent);
const cards = content.cards;
const [GIVEN, MINED] = content.kinds.map((kind) => kind.colour);
const SIDE = 150;  // Of each of a card's two views, in pixels.

// All that was decided, oldest first, as {card, verdict, name}. Of two entries for one card, the later holds.
let entries = [];
let verdicts = new Map();
let selected = 0;

function make(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// A browser may refuse to store anything for a local file.
function withStorage(action) {
  try {
    action();
  } catch {
    element('note').textContent = 'This browser does not keep your decisions over a reload. Save them before you leave.';
  }
}

function drawView(pen, card, axis, left) {
  const size = card.decision.boxes[card.shown].box.slice(3, 6);
  const scale = (SIDE / 2 - 2) / card.reach;
  const [middleX, middleY] = [left + SIDE / 2, 10 + SIDE / 2];
  const steps = Int8Array.from(atob(card.points), (letter) => letter.charCodeAt(0));
  for (let at = 0; at < steps.length; at += 3) {
    const point = [0, 1, 2].map((index) => steps[at + index] / 127 * card.reach);
    const isInside = point.every((value, index) => Math.abs(value) <= size[index] / 2 + 0.1);
    pen.fillStyle = isInside ? '#f2f7ff' : '#56708f';
    pen.fillRect(middleX + point[0] * scale - 1, middleY - point[axis] * scale - 1, 2, 2);
  }
  pen.strokeRect(middleX - size[0] / 2 * scale, middleY - size[axis] / 2 * scale, size[0] * scale, size[axis] * scale);
  pen.fillStyle = '#93a4ba';
  pen.fillText(axis === 1 ? 'above' : 'side', left + 2, 10);
}

function draw(index) {
  const card = cards[index];
  if (!card.canvas) return;
  card.canvas.width = 2 * SIDE * devicePixelRatio;
  card.canvas.height = (SIDE + 10) * devicePixelRatio;
  const pen = card.canvas.getContext('2d');
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = '11px system-ui, sans-serif';
  pen.strokeStyle = {accept: GIVEN, reject: '#93a4ba'}[verdicts.get(index)?.verdict] ?? MINED;
  drawView(pen, card, 1, 0);
  drawView(pen, card, 2, SIDE);
}

function describe(index) {
  const {node, decision, score} = cards[index];
  const entry = verdicts.get(index);
  node.className = `card ${entry?.verdict ?? ''}`;
  const state = {accept: 'accepted', reject: 'rejected'}[entry?.verdict] ?? `score ${score.toFixed(2)}`;
  node.firstChild.textContent = `${entry?.name ?? decision.class} · ${state}`;
  draw(index);
}

function count() {
  verdicts = new Map(entries.map((entry) => [entry.card, entry]));
  const accepted = [...verdicts.values()].filter((entry) => entry.verdict === 'accept').length;
  element('progress').textContent = `${accepted} accepted, ${verdicts.size - accepted} rejected, ${cards.length - verdicts.size} open`;
  element('undo').disabled = entries.length === 0;
}

function select(index) {
  cards[selected].node.ariaSelected = 'false';
  selected = Math.max(0, Math.min(index, cards.length - 1));
  cards[selected].node.ariaSelected = 'true';
  cards[selected].node.scrollIntoView({block: 'nearest'});
}

function changed(index) {
  withStorage(() => localStorage.setItem(content.key, JSON.stringify(entries)));
  count();
  describe(index);
}

function nextOpen(from) {
  const index = cards.findIndex((_, each) => each >= from && !verdicts.has(each));
  return index < 0 ? selected : index;
}

function decide(verdict, name = cards[selected].decision.class) {
  entries.push({card: selected, verdict, name});
  changed(selected);
  select(nextOpen(selected));
}

function undo() {
  const entry = entries.pop();
  if (!entry) return;
  changed(entry.card);
  select(entry.card);
}

function save() {
  const made = [...verdicts.values()].map(({card, verdict, name}) => ({...cards[card].decision, verdict, class: name}));
  const lines = [...content.earlier, ...made].map((decision) => JSON.stringify(decision)).join(',\n');
  const file = new Blob([`{"format": 1, "decisions": [\n${lines}\n]}\n`], {type: 'application/json'});
  Object.assign(document.createElement('a'), {href: URL.createObjectURL(file), download: 'decisions.json'}).click();
}

const watcher = new IntersectionObserver((changes) => {
  for (const {target, isIntersecting} of changes) {
    const card = cards[target.dataset.index];
    card.canvas?.remove();
    card.canvas = isIntersecting ? make(target, 'canvas') : null;
    draw(Number(target.dataset.index));
  }
}, {rootMargin: '600px'});

function addCard(card, index) {
  const {boxes} = card.decision;
  const {frame, box} = boxes[card.shown];
  const size = box.slice(3, 6).map((side) => side.toFixed(1)).join(' × ');
  const facts = [`${size} m`, `${Math.hypot(box[0], box[1]).toFixed(0)} m away`, ...(boxes.length > 1 ? [`${boxes.length} scans`] : []), frame];
  card.node = make(element('cards'), 'div', {role: 'option', onclick: () => select(index)});
  card.node.dataset.index = index;
  make(card.node, 'div', {className: 'name'});
  make(card.node, 'div', {className: 'facts', textContent: facts.join(' · '), title: frame});
  describe(index);
  watcher.observe(card.node);
}

const columns = () => getComputedStyle(element('cards')).gridTemplateColumns.split(' ').length;
const keys = new Map(Object.entries({
  a: () => decide('accept'), r: () => decide('reject'), u: undo, s: save,
  arrowleft: () => select(selected - 1), arrowright: () => select(selected + 1),
  arrowup: () => select(selected - columns()), arrowdown: () => select(selected + columns()),
}));
for (const [id, key] of Object.entries({accept: 'a', reject: 'r', undo: 'u', save: 's'})) element(id).onclick = () => keys.get(key)();
content.classes.forEach((name, index) => {
  const button = make(element('actions'), 'button', {onclick: () => decide('accept', name)});
  if (index < 9) {
    make(button, 'kbd', {textContent: index + 1});
    keys.set(String(index + 1), button.onclick);
  }
  button.append(name);
});
window.onkeydown = (event) => {
  const action = keys.get(event.key.toLowerCase());
  // A held key would decide on cards that nobody has seen.
  if (!action || event.ctrlKey || event.metaKey || event.altKey || (event.repeat && !event.key.startsWith('Arrow'))) return;
  event.preventDefault();
  action();
};

document.title = element('title').textContent = `Review of ${content.title}`;
document.documentElement.style.setProperty('--given', GIVEN);
document.documentElement.style.setProperty('--mined', MINED);
withStorage(() => { entries = JSON.parse(localStorage.getItem(content.key)) ?? []; });
count();
cards.forEach(addCard);
select(nextOpen(0));
