"use strict";
// The data is laid out by page.py: one entry a passage in each of person, place, enter and so on.
// Times are seconds from data.start. Users' text only ever goes into text nodes.

const TRAIL_SECONDS = 6;
const PEOPLE_A_PAGE = 50;
const STAYS_A_PAGE = 24;
const LONGEST_ROUTE = 300; // passages
const DOUBTFUL_PERCENT = 70;

const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const points = decodePoints(data.points); // seconds since entry, x, y
const staysOf = data.people.map(() => []);
data.person.forEach((person, stay) => staysOf[person].push(stay));

const state = { time: 0, chosen: null, playing: false, matches: [], listed: 0 };

function decodePoints(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return new Float32Array(bytes.buffer);
}

function html(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function svg(tag, attributes, ...children) {
  const element = document.createElementNS($("floor").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const colour = (person) => `#${data.colours[person]}`;

// Time

const isDated = data.start > 1e9; // stamps of a real clock, not seconds into a video
const date = (time) => new Date(1000 * (data.start + time));
const clockFormat = new Intl.DateTimeFormat(undefined, {
  timeStyle: "medium",
  dateStyle: data.seconds > 86400 ? "short" : undefined,
  hourCycle: "h23",
});

function duration(seconds) {
  const whole = Math.floor(Math.abs(seconds));
  const two = (part) => String(Math.floor(part) % 60).padStart(2, "0");
  const hours = whole >= 3600 ? `${Math.floor(whole / 3600)}:` : "";
  return `${seconds < 0 ? "-" : ""}${hours}${two(whole / 60)}:${two(whole)}`;
}

const clock = (time) => (isDated ? clockFormat.format(date(time)) : duration(data.start + time));

function period() {
  if (!data.person.length) return "Nobody was seen.";
  if (!isDated) return `${clock(0)} to ${clock(data.seconds)}`;
  const style = { dateStyle: "long", timeStyle: "long", hourCycle: "h23" };
  return new Intl.DateTimeFormat(undefined, style).formatRange(date(0), date(data.seconds));
}

// The floor

const pointAt = (n) => [points[3 * n + 1], points[3 * n + 2]];
const hasPath = (stay) => data.firstPoint[stay] < data.firstPoint[stay + 1];

/** The last of a stay's points that is no later than `time`, or else its first. */
function pointBefore(stay, time) {
  let [low, high] = [data.firstPoint[stay], data.firstPoint[stay + 1] - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (points[3 * middle] <= time - data.enter[stay]) low = middle;
    else high = middle - 1;
  }
  return low;
}

function position(stay, time) {
  const n = pointBefore(stay, time);
  if (n + 1 === data.firstPoint[stay + 1]) return pointAt(n);
  const share = (time - data.enter[stay] - points[3 * n]) / (points[3 * n + 3] - points[3 * n]);
  const [from, to] = [pointAt(n), pointAt(n + 1)];
  return from.map((value, axis) => value + Math.max(share, 0) * (to[axis] - value));
}

/** The way walked within a stay between two times. */
function path(stay, from, to) {
  const way = [position(stay, from)];
  const last = pointBefore(stay, to);
  for (let n = pointBefore(stay, from) + 1; n <= last; n++) way.push(pointAt(n));
  return [...way, position(stay, to)];
}

function walker(stay) {
  const person = data.person[stay];
  const trail = path(stay, state.time - TRAIL_SECONDS, state.time);
  const dot = svg("circle", { r: 7, fill: colour(person) });
  const marker = svg("g", { class: "fixed" }, dot, svg("text", { y: -12 }, data.people[person]));
  const dimmed = state.chosen !== null && state.chosen !== person;
  const group = svg(
    "g",
    { class: dimmed ? "walker dimmed" : "walker" },
    svg("polyline", { points: trail.join(" "), stroke: colour(person), opacity: 0.7 }),
    svg("g", { transform: `translate(${trail.at(-1)})` }, marker),
  );
  group.onpointerdown = () => reveal(person);
  return group;
}

function show(time) {
  state.time = Math.min(Math.max(time, 0), data.seconds);
  // Someone in overlapping views is drawn in the one that they entered first.
  const present = new Map();
  for (let stay = 0; data.enter[stay] <= state.time; stay++) {
    const shown = present.get(data.person[stay]);
    if (state.time > data.leave[stay] || (shown !== undefined && hasPath(shown))) continue;
    present.set(data.person[stay], stay);
  }
  $("walkers").replaceChildren(...[...present.values()].filter(hasPath).map(walker));
  $("time").value = state.time;
  $("clock").value = `${clock(state.time)} · ${present.size} in view`;
}

function route(person) {
  const stays = staysOf[person].filter(hasPath).slice(-LONGEST_ROUTE);
  const ways = stays.map((stay) => path(stay, data.enter[stay], data.leave[stay]));
  const gaps = ways.slice(1).map((way, n) => [ways[n].at(-1), way[0]]);
  return [
    ...gaps.map((gap) => svg("polyline", { points: gap.join(" "), class: "unseen" })),
    ...ways.map((way) => svg("polyline", { points: way.join(" "), stroke: colour(person) })),
  ];
}

function choose(person, time) {
  state.chosen = person;
  $("route").replaceChildren(...(person === null ? [] : route(person)));
  for (const item of $("journeys").children) item.classList.toggle("chosen", item.person === person);
  show(time);
}

function play(playing) {
  state.playing = playing;
  $("play").textContent = playing ? "Pause" : "Play";
  if (playing && state.time >= data.seconds) show(0);
}

function animate(before) {
  requestAnimationFrame((now) => {
    if (state.playing) show(state.time + (Math.min(now - before, 200) / 1000) * $("speed").value);
    if (state.playing && state.time >= data.seconds) play(false);
    animate(now);
  });
}

// Zooming and panning

const box = $("floor").viewBox.baseVal;
const whole = { width: box.width, height: box.height };

function look(x, y, width) {
  box.width = Math.min(width, whole.width);
  box.height = (box.width * whole.height) / whole.width;
  box.x = Math.min(Math.max(x - box.width / 2, 0), whole.width - box.width);
  box.y = Math.min(Math.max(y - box.height / 2, 0), whole.height - box.height);
  $("floor").classList.toggle("zoomed", box.width < whole.width);
  $("floor").style.setProperty("--unit", 1 / $("floor").getScreenCTM().a);
}

const zoom = (factor) => look(box.x + box.width / 2, box.y + box.height / 2, box.width / factor);

function drag(event) {
  if (!event.buttons) return;
  const unit = 1 / $("floor").getScreenCTM().a;
  const [x, y] = [box.x - unit * event.movementX, box.y - unit * event.movementY];
  look(x + box.width / 2, y + box.height / 2, box.width);
}

// Journeys

function stayButton(stay) {
  const [enter, leave, percent] = [data.enter[stay], data.leave[stay], data.percent[stay]];
  const [first, last] = [data.names[data.camera[stay]], data.names[data.leaveCamera[stay]]];
  const picture = data.thumbnails[stay];
  return html(
    "button",
    {
      className: percent < DOUBTFUL_PERCENT ? "stay doubtful" : "stay",
      title: `${data.names[data.place[stay]]}, ${clock(enter)} to ${clock(leave)}`,
      onclick: () => choose(data.person[stay], enter),
    },
    ...(picture ? [html("img", { src: `data:image/jpeg;base64,${picture}`, alt: "" })] : []),
    first === last ? first : `${first} → ${last}`,
    html("small", {}, `${clock(enter)} · ${percent}%`),
  );
}

/** Buttons for the first stays, and one that brings the next. */
function stayButtons(stays) {
  const rest = stays.slice(STAYS_A_PAGE);
  const more = html("button", { className: "stay" }, `${rest.length} more`);
  more.onclick = () => more.replaceWith(...stayButtons(rest));
  return [...stays.slice(0, STAYS_A_PAGE).map(stayButton), ...(rest.length ? [more] : [])];
}

/** When a person was in view, with stays that are too close to tell apart drawn as one. */
function strip(person) {
  const spans = [];
  for (const stay of staysOf[person]) {
    const [from, to] = [data.enter[stay], data.leave[stay]].map((t) => (100 * t) / data.seconds);
    if (spans.length && from - spans.at(-1)[1] < 0.3) spans.at(-1)[1] = Math.max(spans.at(-1)[1], to);
    else spans.push([from, to]);
  }
  const style = ([from, to]) => `left:${from}%;width:${to - from}%;background:${colour(person)}`;
  const marks = spans.map((span) => html("span", { style: style(span) }));
  return html("div", { className: "strip" }, ...marks);
}

function journey(person) {
  const toggle = () =>
    state.chosen === person ? choose(null, state.time) : choose(person, data.enter[staysOf[person][0]]);
  const badge = { className: "person", style: `background:${colour(person)}`, onclick: toggle };
  return html(
    "li",
    { person, className: person === state.chosen ? "chosen" : "" },
    html("button", badge, data.people[person]),
    strip(person),
    html("div", { className: "stays" }, ...stayButtons(staysOf[person])),
  );
}

function listMore() {
  const next = state.matches.slice(state.listed, state.listed + PEOPLE_A_PAGE);
  $("journeys").append(...next.map(journey));
  state.listed += next.length;
  $("more").textContent = `${(state.matches.length - state.listed).toLocaleString()} more people`;
  $("more").hidden = state.listed === state.matches.length;
  $("nobody").hidden = state.listed > 0;
}

function search() {
  const wanted = $("search").value.trim().toLowerCase();
  const named = data.names.map((name) => name.toLowerCase().includes(wanted));
  const passes = (stay) =>
    named[data.place[stay]] || named[data.camera[stay]] || named[data.leaveCamera[stay]];
  const exact = data.people.indexOf(wanted);
  state.matches = exact >= 0 ? [exact] : [...staysOf.keys()].filter((p) => staysOf[p].some(passes));
  state.listed = 0;
  $("journeys").replaceChildren();
  listMore();
}

/** Choose someone from the floor, and bring their journey into sight. */
function reveal(person) {
  const item = () => [...$("journeys").children].find((each) => each.person === person);
  if (!item()) {
    $("search").value = data.people[person];
    search();
  }
  choose(state.chosen === person ? null : person, state.time);
  item().scrollIntoView({ block: "nearest" });
}

// Wiring

for (const layer of document.querySelectorAll("#floor-card [type=checkbox]")) {
  layer.onchange = () => $("floor-card").classList.toggle(layer.id, layer.checked);
  layer.onchange();
}
$("period").textContent = period();
$("time").oninput = () => show(Number($("time").value));
$("play").onclick = () => play(!state.playing);
$("zoom-in").onclick = () => zoom(1.6);
$("zoom-out").onclick = () => zoom(1 / 1.6);
$("floor").onpointermove = drag;
$("search").oninput = search;
$("more").onclick = listMore;
new ResizeObserver(() => zoom(1)).observe($("floor"));
search();
show(data.busiest);
animate(0);
