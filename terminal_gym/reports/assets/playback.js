// Animates `scene`, which scene.py defines and schedule_page.py converts to JSON.
const [canvas, slider, clock, button] = ["scene", "time", "clock", "play"].map((id) => document.getElementById(id));
const pen = canvas.getContext("2d");
const PLAY_MS = 30000, MARK_RADIUS = 7, MAX_LABELS = 40;
const marks = scene.actors.filter(([, size]) => !size).length;

function stateAt(keys, time) {
  let low = 0, high = keys.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (keys[middle][0] <= time) low = middle + 1; else high = middle;
  }
  const [since, x, y, look] = keys[Math.max(low - 1, 0)];
  if (low === 0 || low === keys.length) return [x, y, look];
  const [until, toX, toY] = keys[low], fraction = (time - since) / (until - since);
  return [x + fraction * (toX - x), y + fraction * (toY - y), look];
}

function write(text, x, y, maxWidth) {
  pen.fillStyle = "#1d2733";
  if (pen.measureText(text).width <= maxWidth) pen.fillText(text, x, y);
}

function draw() {
  const time = Number(slider.value), [left, top, right, bottom] = scene.extent;
  const across = canvas.clientWidth / (right - left), down = canvas.clientHeight / (bottom - top);
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, {font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle"});

  function box(label, x, y, width, height, fill) {
    [x, y, width, height] = [(x - left) * across, (y - top) * down, width * across, height * down];
    pen.fillStyle = fill;
    pen.fillRect(x - width / 2, y - height / 2, width, height);
    if (height >= 10) write(label, x, y, width);
  }

  function mark(label, x, y, fill) {
    [x, y] = [(x - left) * across, (y - top) * down];
    pen.fillStyle = fill;
    pen.beginPath();
    pen.arc(x, y, MARK_RADIUS, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
    if (marks <= MAX_LABELS) write(label, x, y - 2 * MARK_RADIUS, 160);
  }

  for (const place of scene.places) box(...place, scene.ground);
  for (const [label, size, keys] of scene.actors) {
    const [x, y, look] = stateAt(keys, time);
    if (look === "hidden") continue;
    if (size) box(label, x, y, ...size, scene.looks[look][1]); else mark(label, x, y, scene.looks[look][1]);
  }
  clock.value = `time ${Math.round(time).toLocaleString("en")}`;
}

let request = null;

function pause() {
  cancelAnimationFrame(request);
  request = null;
  button.textContent = "Play";
}

function play(last) {
  request = requestAnimationFrame((now) => {
    slider.value = Number(slider.value) + scene.end * Math.max(now - last, 0) / PLAY_MS;
    draw();
    if (Number(slider.value) < scene.end) play(now); else pause();
  });
}

button.addEventListener("click", () => {
  if (request !== null) return pause();
  if (Number(slider.value) >= scene.end) slider.value = 0;
  button.textContent = "Pause";
  play(performance.now());
});
slider.addEventListener("input", draw);
addEventListener("resize", draw);
draw();
