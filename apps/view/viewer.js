// WebGL draws the points. The boxes go on a 2D canvas over it, which has wide lines and text.
'use strict';

const element = (id) => document.getElementById(id);
const content = JSON.parse(element('content').textContent);
const gl = element('points').getContext('webgl');
const pen = element('boxes').getContext('2d');

const FOCAL_LENGTH = 2;  // In half heights of the canvas.
const NEAREST = 0.3;     // Metres.
// The camera looks at `target` from `distance` away. At the bearing 0 it looks along x.
const BEHIND = {target: [20, 0, -1], distance: 36, bearing: 0, tilt: 0.55};
const ABOVE = {target: [25, 0, -1], distance: 65, bearing: 0, tilt: Math.PI / 2};
let camera = {...BEHIND};
let pointCount = 0;

const currentFrame = () => content.frames[element('frame').selectedIndex];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const moved = (point, way, length) => point.map((value, axis) => value + way[axis] * length);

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
    uniform vec3 right, up, ahead, eye;
    uniform vec2 lens;
    uniform float stepLength, ground, size;
    varying float height;
    void main() {
      vec3 way = steps * stepLength - eye;
      float depth = dot(way, ahead);
      gl_Position = vec4(lens * vec2(dot(way, right), dot(way, up)), depth - ${2 * NEAREST}, depth);
      gl_PointSize = size * clamp(50.0 / depth, 1.3, 4.0);
      height = clamp((steps.z * stepLength - ground) / 2.1, 0.0, 1.0);
    }`);
  add(gl.FRAGMENT_SHADER, `
    precision mediump float;
    varying float height;
    void main() { gl_FragColor = vec4(mix(vec3(0.27, 0.38, 0.55), vec3(0.93, 0.96, 1.0), height), 1.0); }`);
  gl.linkProgram(program);
  gl.useProgram(program);
  gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
  gl.enableVertexAttribArray(0);
  gl.vertexAttribPointer(0, 3, gl.SHORT, false, 0, 0);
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

function drawBox(shown, axes, width, height) {
  const corners = cornersOf(shown.box).map((corner) => {
    const way = moved(corner, axes.eye, -1);
    return [dot(way, axes.right), dot(way, axes.up), dot(way, axes.ahead)];
  });
  const onScreen = ([x, y, depth]) => [(width + x / depth * FOCAL_LENGTH * height) / 2, (1 - y / depth * FOCAL_LENGTH) * height / 2];
  // An end behind the camera moves along its edge until it is in front.
  const clipped = (end, other) => end[2] >= NEAREST ? end : moved(end, moved(other, end, -1), (NEAREST - end[2]) / (other[2] - end[2]));
  pen.strokeStyle = pen.fillStyle = content.kinds[shown.kind].colour;
  pen.beginPath();
  for (const [a, b] of EDGES.map((edge) => edge.map((corner) => corners[corner]))) {
    if (a[2] < NEAREST && b[2] < NEAREST) continue;
    pen.moveTo(...onScreen(clipped(a, b)));
    pen.lineTo(...onScreen(clipped(b, a)));
  }
  pen.stroke();
  if (corners.some((corner) => corner[2] < NEAREST)) return;
  // A given box is named below, so that it and the box that found it can both be read.
  const [xs, ys] = [0, 1].map((axis) => corners.map((corner) => onScreen(corner)[axis]));
  const label = shown.kind === 0 ? shown.name : `${shown.name} ${shown.score.toFixed(2)}`;
  pen.fillText(label, Math.min(...xs), shown.kind === 0 ? Math.max(...ys) + 13 : Math.min(...ys) - 4);
}

function draw() {
  const {clientWidth: width, clientHeight: height} = element('boxes');
  for (const canvas of [element('points'), element('boxes')]) {
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
  }
  const axes = cameraAxes();
  if (gl) drawPoints(axes, width, height);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineWidth = 1.5;
  pen.font = '12px system-ui, sans-serif';
  const cut = element('score').valueAsNumber;
  element('cut').textContent = cut.toFixed(2);
  content.kinds.forEach((kind, index) => {
    const boxes = currentFrame().boxes.filter((shown) => shown.kind === index && (index === 0 || shown.score >= cut));
    kind.count.textContent = `${boxes.length} ${kind.name}`;
    if (kind.switch.checked) boxes.forEach((shown) => drawBox(shown, axes, width, height));
  });
}

function showFrame(index) {
  element('frame').selectedIndex = Math.max(0, Math.min(index, content.frames.length - 1));
  const bytes = Uint8Array.from(atob(currentFrame().points), (letter) => letter.charCodeAt(0));
  pointCount = bytes.length / 6;
  gl?.bufferData(gl.ARRAY_BUFFER, bytes, gl.STATIC_DRAW);
  element('about').textContent = `${content.title}: ${pointCount} points` + (gl ? '' : ', which this browser cannot draw without WebGL');
  draw();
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
  const label = element('kinds').appendChild(document.createElement('label'));
  label.style.color = label.style.accentColor = kind.colour;
  kind.switch = label.appendChild(Object.assign(document.createElement('input'), {type: 'checkbox', checked: true, oninput: draw}));
  kind.count = label.appendChild(document.createElement('span'));
}
const stepBy = (frames) => showFrame(element('frame').selectedIndex + frames);
element('score').value = content.minScore;
element('score').oninput = window.onresize = draw;
element('frame').onchange = () => stepBy(0);
element('previous').onclick = () => stepBy(-1);
element('next').onclick = () => stepBy(1);
element('behind').onclick = () => look(BEHIND);
element('above').onclick = () => look(ABOVE);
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
};
showFrame(0);
