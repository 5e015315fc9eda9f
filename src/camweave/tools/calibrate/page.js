// A point is [u, v, x, y]: a pixel, and a place on the floor. Either half may still be null.

const byId = (id) => document.getElementById(id);
const site = await (await fetch("site")).json();
const unsaved = new Set();
let camera = 0;
let fit = {};
let newestRequest = 0;
const points = () => site.cameras[camera].points;

function shape(parent, name, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return parent.appendChild(element);
}

/** A picture on which one half of each point, from `column`, is marked. */
class Pane {
  constructor(svg, column, toValue) {
    Object.assign(this, { svg, column, toValue, dragged: null });
    this.image = shape(svg, "image", {});
    this.marks = shape(svg, "g", {});
    svg.onpointerdown = (event) => this.press(event);
    svg.onpointermove = (event) => this.drag(event);
    svg.onpointerup = svg.onpointercancel = () => this.release();
    svg.addEventListener("wheel", (event) => this.zoom(event), { passive: false });
  }

  async show(url) {
    const image = Object.assign(new Image(), { src: url });
    await image.decode();
    this.size = [image.width, image.height];
    const attributes = { href: url, width: image.width, height: image.height };
    for (const [key, value] of Object.entries(attributes)) this.image.setAttribute(key, value);
    this.svg.setAttribute("viewBox", `0 0 ${this.size.join(" ")}`);
  }

  pixel(event) {
    const toPicture = this.svg.getScreenCTM().inverse();
    return new DOMPoint(event.clientX, event.clientY).matrixTransform(toPicture);
  }

  press(event) {
    if (event.button) return;
    const marked = points()[event.target.dataset.point];
    const waiting = points().find((point) => point[this.column] === null);
    this.dragged = marked ?? waiting ?? points()[points().push([null, null, null, null]) - 1];
    this.svg.setPointerCapture(event.pointerId);
    if (!marked) this.drag(event);
  }

  drag(event) {
    if (!this.dragged) return;
    const { x, y } = this.pixel(event).matrixTransform(this.toValue);
    this.dragged.splice(this.column, 2, +x.toFixed(3), +y.toFixed(3));
    this.draw();
  }

  release() {
    if (this.dragged) edited(true);
    this.dragged = null;
  }

  zoom(event) {
    event.preventDefault();
    const box = this.svg.viewBox.baseVal;
    const at = this.pixel(event);
    const width = Math.min(Math.max(box.width * (event.deltaY > 0 ? 1.25 : 0.8), 40), this.size[0]);
    const by = width / box.width;
    const corner = [at.x - by * (at.x - box.x), at.y - by * (at.y - box.y)];
    const view = width < this.size[0] ? [...corner, width, by * box.height] : [0, 0, ...this.size];
    this.svg.setAttribute("viewBox", view.join(" "));
    this.draw();
  }

  draw() {
    const unit = 1 / this.svg.getScreenCTM().a; // picture pixels in one of the screen's
    this.marks.replaceChildren();
    for (const line of (this.column === 0 && fit.grid) || []) {
      shape(this.marks, "polyline", { points: line.join(" ") });
    }
    points().forEach((point, number) => {
      const value = point.slice(this.column, this.column + 2);
      if (value.includes(null)) return;
      const { x, y } = new DOMPoint(...value).matrixTransform(this.toValue.inverse());
      shape(this.marks, "circle", { cx: x, cy: y, r: 6 * unit, "data-point": number });
      const label = { x: x + 8 * unit, y: y - 8 * unit, "font-size": 14 * unit, "stroke-width": 3 * unit };
      shape(this.marks, "text", label).textContent = number + 1;
    });
  }
}

function listPoints() {
  byId("points").replaceChildren();
  points().forEach((point, number) => {
    const row = byId("points").insertRow();
    row.insertCell().textContent = number + 1;
    row.insertCell().textContent = point[0] === null ? "" : point.slice(0, 2).map(Math.round).join(", ");
    for (const column of [2, 3]) {
      const input = Object.assign(document.createElement("input"), { type: "number", step: "any" });
      input.value = point[column] ?? "";
      input.ariaLabel = `${"xy"[column - 2]} of point ${number + 1}`;
      input.oninput = () => {
        point[column] = Number.isFinite(input.valueAsNumber) ? input.valueAsNumber : null;
        edited(false);
      };
      row.insertCell().append(input);
    }
    row.insertCell().className = "miss";
    const remove = Object.assign(document.createElement("button"), { textContent: "Remove" });
    remove.onclick = () => {
      points().splice(number, 1);
      edited(true);
    };
    row.insertCell().append(remove);
  });
}

function say(text, problem = false) {
  byId("status").textContent = text;
  byId("status").classList.toggle("problem", problem);
}

async function ask(action, request) {
  try {
    return await (await fetch(action, { method: "POST", body: JSON.stringify(request) })).json();
  } catch {
    return { problem: "camweave has stopped; start it again" };
  }
}

async function solve(action) {
  const request = ++newestRequest;
  const solved = camera;
  const whole = points().filter((point) => !point.includes(null));
  const answer = whole.length < 4 ? {} : await ask(action, { camera, points: whole });
  if (answer.saved) unsaved.delete(solved);
  if (request !== newestRequest) return;
  fit = answer;
  byId("save").disabled = !fit.error;
  if (fit.problem) say(fit.problem, true);
  else if (fit.saved) say(`Saved in ${fit.saved}: ${fit.error}`);
  else say(fit.error ?? `${whole.length} of at least 4 pairs; 6 or more show up a wrong one`);
  document.querySelectorAll(".miss").forEach((cell, number) => {
    cell.textContent = fit.misses?.[whole.indexOf(points()[number])]?.toFixed(1) ?? "";
  });
  for (const pane of panes) pane.draw();
}

function edited(relist) {
  unsaved.add(camera);
  if (relist) listPoints();
  solve("fit");
}

async function chooseCamera() {
  camera = byId("camera").selectedIndex;
  await panes[0].show(`camera/${camera}`);
  listPoints();
  await solve("fit");
}

// OpenCV counts from the middle of the first pixel, the browser from its corner.
const panes = [new Pane(byId("picture"), 0, new DOMMatrix([1, 0, 0, 1, -0.5, -0.5]))];
if (site.plan) {
  const [[a, c, e], [b, d, f]] = site.plan;
  byId("plan-figure").hidden = false;
  panes.push(new Pane(byId("plan"), 2, new DOMMatrix([a, b, c, d, e, f])));
  await panes[1].show("plan");
}
for (const { name } of site.cameras) byId("camera").add(new Option(name));
byId("camera").onchange = chooseCamera;
byId("save").onclick = () => solve("save");
byId("finish").onclick = async () => {
  const names = [...unsaved].map((number) => site.cameras[number].name);
  if (names.length && !confirm(`Not saved: ${names.join(", ")}. Finish anyway?`)) return;
  await ask("finish", {});
  unsaved.clear();
  say("Finished. You can close this page.");
};
addEventListener("beforeunload", (event) => unsaved.size && event.preventDefault());
await chooseCamera();
