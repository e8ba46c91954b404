// WebGL draws the points. The boxes go on a 2D canvas over it, which has wide lines and text.
'use strict';

const element = (id) => document.getElementById(id);
const content = JSON.parse(element('content').textContent);
const gl = element('points').getContext('webgl');
const pen = element('boxes').getContext('2d');

const FOCAL_LENGTH = 2;  // In half heights of the canvas.
const NEAREST = 0.3;     // Metres.
const TRAIL = 3;         // Seconds.
// The camera looks at `target` from `distance` away. At the bearing 0 it looks along x.
let camera;
let pointCount = 0;
let drawn = [];  // The boxes on the screen, each with its outline there.
let picked = null;
let playing = null;
const classSwitches = new Map();

const currentFrame = () => content.frames[element('frame').selectedIndex];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const moved = (point, way, length) => point.map((value, axis) => value + way[axis] * length);

function wholeScan(tilt) {
  const [x, y, side] = currentFrame().view;
  return {target: [x, y, currentFrame().ground], distance: 0.52 * FOCAL_LENGTH * side, bearing: 0, tilt};
}

function cameraAxes() {
  const [cb, sb, ct, st] = [Math.cos(camera.bearing), Math.sin(camera.bearing), Math.cos(camera.tilt), Math.sin(camera.tilt)];
  const ahead = [cb * ct, sb * ct, -st];
  return {right: [sb, -cb, 0], up: [cb * st, sb * st, ct], ahead, eye: moved(camera.target, ahead, -camera.distance)};
}

function makeProgram() {
  const program = gl.createProgram();
  const add = (type, source) => {
    const shader = gl.createShader(type);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  };
  add(gl.VERTEX_SHADER, `
    attribute vec3 steps;
    attribute float intensity;
    uniform vec3 right, up, ahead, eye;
    uniform vec2 lens;
    uniform float stepLength, ground, size, byIntensity;
    varying vec3 colour;
    void main() {
      vec3 way = steps * stepLength - eye;
      float depth = dot(way, ahead);
      gl_Position = vec4(lens * vec2(dot(way, right), dot(way, up)), depth - ${2 * NEAREST}, depth);
      gl_PointSize = size * clamp(50.0 / depth, 1.3, 4.0);
      float height = clamp((steps.z * stepLength - ground) / 2.1, 0.0, 1.0);
      colour = mix(mix(vec3(0.27, 0.38, 0.55), vec3(0.93, 0.96, 1.0), height),
                   mix(vec3(0.15, 0.25, 0.5), vec3(1.0, 0.97, 0.7), sqrt(intensity)), byIntensity);
    }`);
  add(gl.FRAGMENT_SHADER, `
    precision mediump float;
    varying vec3 colour;
    void main() { gl_FragColor = vec4(colour, 1.0); }`);
  gl.bindAttribLocation(program, 0, 'steps');
  gl.bindAttribLocation(program, 1, 'intensity');
  gl.linkProgram(program);
  gl.useProgram(program);
  gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
  gl.enableVertexAttribArray(0);
  gl.vertexAttribPointer(0, 3, gl.SHORT, false, 0, 0);
  gl.enableVertexAttribArray(1);
  gl.enable(gl.DEPTH_TEST);
  return program;
}
const program = gl && makeProgram();

function drawPoints(axes, width, height) {
  const uniform = (name) => gl.getUniformLocation(program, name);
  gl.viewport(0, 0, gl.canvas.width, gl.canvas.height);
  gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
  for (const [name, vector] of Object.entries(axes)) gl.uniform3fv(uniform(name), vector);
  gl.uniform2f(uniform('lens'), FOCAL_LENGTH * height / width, FOCAL_LENGTH);
  gl.uniform1f(uniform('stepLength'), currentFrame().step);
  gl.uniform1f(uniform('ground'), currentFrame().ground);
  gl.uniform1f(uniform('size'), devicePixelRatio);
  gl.uniform1f(uniform('byIntensity'), !element('colour').disabled && element('colour').selectedIndex);
  if (pointCount > 0) gl.drawArrays(gl.POINTS, 0, pointCount);
}

// Bits 0, 1 and 2 of a corner's number choose the front, the left and the top. The last two lines cross the front.
const EDGES = [[0, 1], [2, 3], [4, 5], [6, 7], [0, 2], [1, 3], [4, 6], [5, 7], [0, 4], [1, 5], [2, 6], [3, 7], [1, 7], [3, 5]];

function cornersOf([x, y, z, length, width, height, yaw]) {
  return [0, 1, 2, 3, 4, 5, 6, 7].map((corner) => {
    const [along, across, above] = [length, width, height].map((size, bit) => size * ((corner >> bit & 1) - 0.5));
    return [x + along * Math.cos(yaw) - across * Math.sin(yaw), y + along * Math.sin(yaw) + across * Math.cos(yaw), z + above];
  });
}

// Takes points of the scan to the canvas.
function lensFor(axes, width, height) {
  const seen = (point) => {
    const way = moved(point, axes.eye, -1);
    return [dot(way, axes.right), dot(way, axes.up), dot(way, axes.ahead)];
  };
  const onScreen = ([x, y, depth]) => [(width + x / depth * FOCAL_LENGTH * height) / 2, (1 - y / depth * FOCAL_LENGTH) * height / 2];
  // An end behind the camera moves along its line until it is in front.
  const clipped = (end, other) => end[2] >= NEAREST ? end : moved(end, moved(other, end, -1), (NEAREST - end[2]) / (other[2] - end[2]));
  return {
    place: (point) => seen(point)[2] < NEAREST ? null : onScreen(seen(point)),
    stroke(lines) {
      pen.beginPath();
      for (const [a, b] of lines.map((line) => line.map(seen))) {
        if (a[2] < NEAREST && b[2] < NEAREST) continue;
        pen.moveTo(...onScreen(clipped(a, b)));
        pen.lineTo(...onScreen(clipped(b, a)));
      }
      pen.stroke();
    },
  };
}

const linesThrough = (points) => points.slice(1).map((point, index) => [points[index], point]);

function drawGround(lens) {
  const {ground, view: [x, y, side]} = currentFrame();
  const label = (text, point) => lens.place(point) && pen.fillText(text, ...lens.place(point));
  const spacing = side > 90 ? 20 : 10;
  pen.lineWidth = 1;
  pen.strokeStyle = '#ffffff28';
  pen.fillStyle = '#93a4ba';
  for (let radius = spacing; radius < Math.hypot(x, y) + side / 2; radius += spacing) {
    lens.stroke(linesThrough(Array.from({length: 73}, (_, step) => [radius * Math.cos(step * Math.PI / 36), radius * Math.sin(step * Math.PI / 36), ground])));
    label(` ${radius} m`, [radius * Math.SQRT1_2, -radius * Math.SQRT1_2, ground]);
  }
  if (!content.range) return;
  const [back, right, front, left] = content.range;
  pen.strokeStyle = pen.fillStyle = '#7fb2ff';
  pen.setLineDash([6, 5]);
  lens.stroke(linesThrough([[back, right], [front, right], [front, left], [back, left], [back, right]].map((corner) => [...corner, ground])));
  pen.setLineDash([]);
  label(" the model's range", [back, left, ground]);
}

const sameObject = (a, b) => a === b || (a.track !== undefined && a.track === b.track && a.kind === b.kind);

// Where a tracked box has lately been. Without poses that is against the sensor.
function trailOf(shown) {
  const now = currentFrame();
  const points = [];
  for (let index = element('frame').selectedIndex; index >= 0; --index) {
    const frame = content.frames[index];
    if (now.time === null || frame.sequence !== now.sequence || now.time - frame.time > TRAIL) break;
    let point = frame.boxes.find((other) => sameObject(shown, other))?.box.slice(0, 3);
    if (point && now.pose && frame.pose) {
      const way = [0, 4, 8].map((row) => dot(frame.pose.slice(row, row + 3), point) + frame.pose[row + 3] - now.pose[row + 3]);
      point = [0, 1, 2].map((column) => dot([0, 4, 8].map((row) => now.pose[row + column]), way));
    }
    if (point) points.push(point);
  }
  return points;
}

function drawBox(shown, lens) {
  const corners = cornersOf(shown.box);
  const isPicked = picked !== null && sameObject(shown, picked);
  pen.strokeStyle = pen.fillStyle = content.kinds[shown.kind].colour;
  pen.lineWidth = isPicked ? 3 : 1.5;
  lens.stroke([...EDGES.map((edge) => edge.map((corner) => corners[corner])), ...linesThrough(trailOf(shown))]);
  const places = corners.map(lens.place);
  if (places.includes(null)) return;
  const [xs, ys] = [0, 1].map((axis) => places.map((place) => place[axis]));
  const outline = {left: Math.min(...xs), right: Math.max(...xs), top: Math.min(...ys), bottom: Math.max(...ys)};
  drawn.push({shown, ...outline});
  // From afar the names would hide the boxes.
  const isSmall = outline.right - outline.left + outline.bottom - outline.top < 50;
  const words = isSmall ? [] : [shown.name, shown.kind > 0 ? shown.score.toFixed(2) : ''];
  if (shown.track !== undefined && (!isSmall || isPicked)) words.push(`#${shown.track}`);
  // A given box is named below, so that it and the box that found it can both be read.
  pen.fillText(words.join(' '), outline.left, shown.kind === 0 ? outline.bottom + 13 : outline.top - 4);
}

function describePicked() {
  const shown = picked && drawn.find((each) => sameObject(each.shown, picked))?.shown;
  element('details').hidden = !shown;
  if (!shown) return;
  const numbers = (list, mark) => list.map((value) => value.toFixed(2)).join(mark);
  element('details').style.borderColor = content.kinds[shown.kind].colour;
  element('details').textContent = [
    `${shown.name}, ${content.kinds[shown.kind].name}` + (shown.kind > 0 ? ` with the score ${shown.score.toFixed(2)}` : ''),
    `Centre ${numbers(shown.box.slice(0, 3), ', ')}, which is ${Math.hypot(shown.box[0], shown.box[1]).toFixed(1)} m away`,
    `Size ${numbers(shown.box.slice(3, 6), ' × ')} m`,
    `Yaw ${(shown.box[6] * 180 / Math.PI).toFixed(0)}°`,
    shown.track !== undefined && `Track ${shown.track}`,
    shown.speed !== undefined && `Speed ${shown.speed.toFixed(1)} m/s`,
  ].filter(Boolean).join('\n');
}

function draw() {
  const {clientWidth: width, clientHeight: height} = element('boxes');
  for (const canvas of [element('points'), element('boxes')]) {
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
  }
  const axes = cameraAxes();
  if (gl) drawPoints(axes, width, height);
  const lens = lensFor(axes, width, height);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = '12px system-ui, sans-serif';
  drawGround(lens);
  const cut = element('score').valueAsNumber;
  element('cut').textContent = cut.toFixed(2);
  drawn = [];
  content.kinds.forEach((kind, index) => {
    const boxes = currentFrame().boxes.filter(
        (shown) => shown.kind === index && (index === 0 || shown.score >= cut) && classSwitches.get(shown.name).checked);
    kind.count.textContent = `${boxes.length} ${kind.name}`;
    if (kind.switch.checked) boxes.forEach((shown) => drawBox(shown, lens));
  });
  describePicked();
}

function showFrame(index) {
  element('frame').selectedIndex = Math.max(0, Math.min(index, content.frames.length - 1));
  const [places, intensities] = [atob(currentFrame().points), atob(currentFrame().intensities)];
  pointCount = places.length / 6;
  const bytes = new Uint8Array(7 * pointCount);
  const letters = places + intensities;
  for (let at = 0; at < letters.length; ++at) bytes[at] = letters.charCodeAt(at);
  gl?.bufferData(gl.ARRAY_BUFFER, bytes, gl.STATIC_DRAW);
  gl?.vertexAttribPointer(1, 1, gl.UNSIGNED_BYTE, true, 0, places.length);
  element('colour').disabled = intensities === '';
  element('about').textContent = `${content.title}: ${pointCount} points` + (gl ? '' : ', which this browser cannot draw without WebGL');
  draw();
}

// At the pace of the recording, or of two frames a second without one.
function play(goesOn) {
  clearTimeout(playing);
  const [now, next] = [currentFrame(), content.frames[element('frame').selectedIndex + 1]];
  const seconds = next && now.time !== null && next.sequence === now.sequence ? Math.min(next.time - now.time, 1) : 0.5;
  playing = goesOn && next ? setTimeout(() => { stepBy(1); play(true); }, 1000 * seconds) : null;
  element('play').textContent = playing ? 'Pause' : 'Play';
}

function togglePlay() {
  if (!playing && element('frame').selectedIndex === content.frames.length - 1) showFrame(0);
  play(!playing);
}

// Of the boxes under the pointer, the smallest.
function pick({offsetX: x, offsetY: y}) {
  const area = (each) => (each.right - each.left) * (each.bottom - each.top);
  const under = drawn.filter((each) => x > each.left - 3 && x < each.right + 3 && y > each.top - 3 && y < each.bottom + 3);
  picked = under.sort((a, b) => area(a) - area(b))[0]?.shown ?? null;
  draw();
}

function addSwitch(parent, text) {
  const label = parent.appendChild(document.createElement('label'));
  const input = label.appendChild(Object.assign(document.createElement('input'), {type: 'checkbox', checked: true, oninput: draw}));
  label.appendChild(document.createElement('span')).textContent = text;
  return input;
}

function look(changes) {
  camera = {...camera, ...changes};
  draw();
}

function drag(event) {
  if (event.buttons === 0) return;
  if (event.shiftKey || event.buttons !== 1) {
    const metres = 2 * camera.distance / FOCAL_LENGTH / element('boxes').clientHeight;
    const forward = [Math.cos(camera.bearing), Math.sin(camera.bearing), 0];
    look({target: moved(moved(camera.target, cameraAxes().right, -event.movementX * metres), forward, event.movementY * metres)});
  } else {
    look({bearing: camera.bearing - event.movementX / 200, tilt: Math.max(-0.2, Math.min(camera.tilt + event.movementY / 200, Math.PI / 2))});
  }
}

document.title = content.title;
for (const frame of content.frames) element('frame').add(new Option(frame.name));
for (const kind of content.kinds) {
  kind.switch = addSwitch(element('kinds'), '');
  kind.count = kind.switch.nextSibling;
  kind.switch.parentNode.style.color = kind.switch.style.accentColor = kind.colour;
}
for (const name of [...new Set(content.frames.flatMap((frame) => frame.boxes.map((shown) => shown.name)))].sort()) {
  classSwitches.set(name, addSwitch(element('classes'), name));
}
let pressed = null;
const stepBy = (frames) => showFrame(element('frame').selectedIndex + frames);
element('score').value = content.minScore;
element('score').oninput = element('colour').oninput = window.onresize = draw;
element('frame').onchange = () => stepBy(0);
element('previous').onclick = () => stepBy(-1);
element('next').onclick = () => stepBy(1);
element('behind').onclick = () => look({...wholeScan(0.55), distance: 0.45 * wholeScan(0).distance});
element('above').onclick = () => look(wholeScan(Math.PI / 2));
element('play').onclick = togglePlay;
element('play').hidden = content.frames.length < 2;
element('boxes').onpointerdown = (event) => { pressed = event; };
element('boxes').onclick = (event) => Math.hypot(event.x - pressed.x, event.y - pressed.y) < 4 && pick(event);
element('boxes').onpointermove = drag;
element('boxes').oncontextmenu = (event) => event.preventDefault();
element('boxes').addEventListener('wheel', (event) => {
  event.preventDefault();
  look({distance: Math.max(1, Math.min(camera.distance * 1.15 ** Math.sign(event.deltaY), 5000))});
}, {passive: false});
window.onkeydown = (event) => {
  const frames = {ArrowLeft: -1, ArrowRight: 1}[event.key];
  // The slider and the list have their own use for these keys.
  if (frames && event.target !== element('score') && event.target !== element('frame')) stepBy(frames);
  if (event.key === ' ' && event.target === document.body) togglePlay();
};
camera = wholeScan(Math.PI / 2);
showFrame(0);
