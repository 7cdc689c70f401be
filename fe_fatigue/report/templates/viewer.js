// Draws the part's surface with a depth buffer on a plain canvas, so it needs neither WebGL nor a network.
(() => {
  "use strict";
  const byId = (id) => document.getElementById(id);
  const unpack = (text, Type) => new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  const scene = JSON.parse(byId("scene").textContent);
  const points = unpack(scene.points, Float32Array);
  const triangles = unpack(scene.triangles, Uint32Array);
  const outlined = unpack(scene.outlined, Uint8Array); // bit k: the side opposite corner k is an element's edge
  const colours = unpack(scene.colours, Uint8Array);
  const fields = scene.fields.map((field) => ({ ...field, levels: unpack(field.levels, Uint8Array) }));
  const canvas = byId("view"), pen = canvas.getContext("2d"), W = canvas.width, H = canvas.height;
  const image = pen.createImageData(W, H), depth = new Float32Array(W * H), seen = new Float64Array(points.length);
  const MISSING = 255;
  let yaw, pitch, scale, centre, waiting = false;

  function project() {
    const cy = Math.cos(yaw), sy = Math.sin(yaw), cp = Math.cos(pitch), sp = Math.sin(pitch);
    for (let i = 0; i < points.length; i += 3) {
      const x = points[i] - centre.at[0], y = points[i + 1] - centre.at[1], z = points[i + 2] - centre.at[2];
      const towards = cy * z - sy * x;
      seen[i] = W / 2 + centre.dx + scale * (cy * x + sy * z);
      seen[i + 1] = H / 2 + centre.dy - scale * (cp * y - sp * towards);
      seen[i + 2] = scale * (sp * y + cp * towards);
    }
  }

  function fill(t, levels, edges) {
    const a = triangles[3 * t], b = triangles[3 * t + 1], c = triangles[3 * t + 2];
    const ax = seen[3 * a], ay = seen[3 * a + 1], az = seen[3 * a + 2];
    const ux = seen[3 * b] - ax, uy = seen[3 * b + 1] - ay, uz = seen[3 * b + 2] - az;
    const vx = seen[3 * c] - ax, vy = seen[3 * c + 1] - ay, vz = seen[3 * c + 2] - az;
    const area = ux * vy - uy * vx, size = Math.abs(area);
    if (size < 1e-9) return;
    const light = 0.65 + 0.35 * size / Math.hypot(uy * vz - uz * vy, uz * vx - ux * vz, area);
    const drawn = edges && size > 12 ? outlined[t] : 0;
    const [ra, rb, rc] = [Math.hypot(ux - vx, uy - vy), Math.hypot(vx, vy), Math.hypot(ux, uy)]
      .map((side, k) => (drawn >> k & 1 ? 0.55 * side / size : -1));
    const missing = Math.max(levels[a], levels[b], levels[c]) === MISSING;
    const left = Math.max(0, Math.ceil(ax + Math.min(0, ux, vx))), right = Math.min(W - 1, ax + Math.max(0, ux, vx));
    const top = Math.max(0, Math.ceil(ay + Math.min(0, uy, vy))), bottom = Math.min(H - 1, ay + Math.max(0, uy, vy));
    for (let y = top; y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const wb = ((x - ax) * vy - (y - ay) * vx) / area, wc = ((y - ay) * ux - (x - ax) * uy) / area, wa = 1 - wb - wc;
        const z = az + wb * uz + wc * vz, at = y * W + x;
        if (wa < -1e-9 || wb < -1e-9 || wc < -1e-9 || z <= depth[at]) continue;
        depth[at] = z;
        const level = missing ? MISSING : Math.round(wa * levels[a] + wb * levels[b] + wc * levels[c]);
        const shade = wa < ra || wb < rb || wc < rc ? 0.55 * light : light;
        for (let k = 0; k < 3; k++) image.data[4 * at + k] = shade * colours[3 * level + k];
      }
    }
  }

  function legend(field) {
    pen.fillStyle = "#ffffffdd";
    pen.fillRect(W - 112, 0, 112, H);
    for (let level = 0; level < MISSING; level++) {
      pen.fillStyle = `rgb(${colours.slice(3 * level, 3 * level + 3)})`;
      pen.fillRect(W - 104, H - 70 - 1.5 * level, 20, 2);
    }
    pen.fillStyle = "#1c2430";
    pen.font = "14px sans-serif";
    field.ticks.forEach((tick, k) => pen.fillText(tick, W - 78, H - 65 - 381 * k / (field.ticks.length - 1)));
    const bar = 10 ** Math.floor(Math.log10(300 / scale));
    pen.fillRect(20, H - 20, bar * scale, 3);
    pen.fillText(`${Number(bar.toPrecision(1))} mm`, 20, H - 28);
  }

  function draw() {
    const field = fields[byId("field").selectedIndex], edges = byId("edges").checked;
    waiting = false;
    image.data.fill(255);
    depth.fill(-Infinity);
    project();
    for (let t = 0; t < outlined.length; t++) fill(t, field.levels, edges);
    pen.putImageData(image, 0, 0);
    legend(field);
  }

  function redraw() {
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  function look(at, span) {
    [yaw, pitch] = scene.angles;
    centre = { at, dx: 0, dy: 0 };
    scale = H / span;
    draw();
  }

  for (const field of fields) byId("field").add(new Option(field.name));
  byId("field").onchange = byId("edges").onchange = redraw;
  byId("near").onclick = () => look([0, 0, 0], scene.span);
  byId("whole").onclick = () => look(scene.middle, scene.extent);
  canvas.onpointermove = (event) => {
    if (!event.buttons) return;
    if (event.shiftKey || event.buttons !== 1) {
      centre.dx += event.movementX;
      centre.dy += event.movementY;
    } else {
      yaw += event.movementX / 150;
      pitch += event.movementY / 150;
    }
    redraw();
  };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const factor = Math.exp(-Math.sign(event.deltaY) / 5);
    scale *= factor;
    centre.dx *= factor;
    centre.dy *= factor;
    redraw();
  }, { passive: false });
  look([0, 0, 0], scene.span);
})();
