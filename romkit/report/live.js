// Runs the reduced model of romkit/reduced/linear.py whenever a slider moves.
"use strict";
(() => {
  const model = JSON.parse(document.getElementById("model").textContent);
  const unpack = (text, Type) => new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  const [mass, stiffness, load, observed] = ["mass", "stiffness", "load", "observed"].map((key) =>
    unpack(model[key], Float64Array),
  );
  const R = model.rank, W = R + model.start.length, values = new Map(model.values);

  const BINARY = {
    "+": (a, b) => a + b, "-": (a, b) => a - b, "*": (a, b) => a * b, "/": (a, b) => a / b,
    "<": (a, b) => +(a < b), "<=": (a, b) => +(a <= b), ">": (a, b) => +(a > b), ">=": (a, b) => +(a >= b),
    "**": Math.pow, min: Math.min, max: Math.max, mod: (a, b) => a - b * Math.floor(a / b),
  };

  function evaluate(program, known) {
    const stack = [];
    for (const [kind, item] of program) {
      if (kind !== "apply") stack.push(kind === "name" ? known.get(item) : item);
      else if (item in BINARY) stack.push(BINARY[item](...stack.splice(-2)));
      else stack.push(item === "neg" ? -stack.pop() : Math[item](stack.pop()));
    }
    return stack[0];
  }

  function combine(programs, terms) {
    const sum = new Float64Array(R * W);
    programs.forEach((program, q) => {
      const coefficient = evaluate(program, values);
      for (let k = 0; k < R * W; k++) sum[k] += coefficient * terms[q * R * W + k];
    });
    return sum;
  }

  function dot(matrix, row, vector) {
    let sum = 0;
    for (let j = 0; j < vector.length; j++) sum += matrix[row * vector.length + j] * vector[j];
    return sum;
  }

  // LU with row exchanges; returns the function that solves with it.
  function factorize(entry) {
    const order = [...Array(R).keys()];
    const rows = order.map((i) => Float64Array.from(order, (j) => entry(i * W + j)));
    for (let k = 0; k < R; k++) {
      let best = k;
      for (let i = k + 1; i < R; i++) if (Math.abs(rows[i][k]) > Math.abs(rows[best][k])) best = i;
      [rows[k], rows[best], order[k], order[best]] = [rows[best], rows[k], order[best], order[k]];
      for (let i = k + 1; i < R; i++) {
        const factor = (rows[i][k] /= rows[k][k]);
        for (let j = k + 1; j < R; j++) rows[i][j] -= factor * rows[k][j];
      }
    }
    return (side) => {
      const x = order.map((i) => side[i]);
      for (let i = 0; i < R; i++) for (let j = 0; j < i; j++) x[i] -= rows[i][j] * x[j];
      for (let i = R - 1; i >= 0; i--) {
        for (let j = i + 1; j < R; j++) x[i] -= rows[i][j] * x[j];
        x[i] /= rows[i][i];
      }
      return x;
    };
  }

  // The coordinates at each time.
  function run() {
    const M = combine(model.programs.mass, mass), A = combine(model.programs.stiffness, stiffness);
    const at = (key, k) => {
      const known = new Map([...values, ...model.inputs.map(([name, signal]) => [name, signal[k]])]);
      return model.programs[key].map((program) => evaluate(program, known));
    };
    const zero = Array(R).fill(0), theta = model.theta;
    if (!model.steps) {
      const y = [...zero, ...at("prescribed", 0)], phi = at("load", 0);
      const a = factorize((k) => A[k])(zero.map((_, i) => dot(load, i, phi) - dot(A, i, y)));
      return [[...a, ...y.slice(R)]];
    }
    const states = [[...zero, ...model.start.map((s) => s * evaluate(model.initial, values))]];
    let solve;
    model.steps.forEach((h, k) => {
      if (h !== model.steps[k - 1]) solve = factorize((i) => M[i] + theta * h * A[i]);
      const mean = (key) => {
        const before = at(key, k);
        return at(key, k + 1).map((after, j) => theta * after + (1 - theta) * before[j]);
      };
      const a = states[k].slice(0, R), after = at("prescribed", k + 1), phi = mean("load");
      const held = [...a, ...mean("prescribed")];
      const jump = [...zero, ...after.map((g, j) => g - states[k][R + j])];
      const change = solve(a.map((_, i) => h * (dot(load, i, phi) - dot(A, i, held)) - dot(M, i, jump)));
      states.push([...a.map((value, i) => value + change[i]), ...after]);
    });
    return states;
  }

  const largest = (list) => list.reduce((a, b) => Math.max(a, b), -Infinity);
  const extent = (list) => [-largest(list.map((v) => -v)), largest(list)];
  const short = (value, digits = 4) => String(+value.toPrecision(digits));

  function blank(id) {
    const pen = document.querySelector(`#${id} canvas`).getContext("2d");
    pen.clearRect(0, 0, 780, 525);
    return Object.assign(pen, { font: "22px sans-serif", fillStyle: "#1c2530", lineWidth: 1 });
  }

  function drawChart(curves) {
    const pen = blank("chart"), [low, high] = extent(curves.flat()), [start, end] = extent(model.times);
    const x = (t) => 110 + (630 * (t - start)) / (end - start);
    const y = (v) => 450 - (430 * (v - low)) / (high - low || 1);
    pen.strokeStyle = "#d9dee4";
    for (let k = 0; k <= 4; k++) {
      const v = low + (k * (high - low)) / 4, t = start + (k * (end - start)) / 4;
      pen.strokeRect(110, y(v), 630, 0);
      pen.textAlign = "right";
      pen.fillText(short(v), 100, y(v) + 7);
      pen.textAlign = "center";
      pen.fillText(short(t), x(t), 482);
    }
    pen.fillText(model.timeLabel, 425, 515);
    curves.forEach((curve, c) => {
      Object.assign(pen, { strokeStyle: model.colours[c % model.colours.length], lineWidth: 3 });
      pen.beginPath();
      curve.forEach((v, k) => pen.lineTo(x(model.times[k]), y(v)));
      pen.stroke();
    });
  }

  function fieldPainter({ name, palette, ...packed }) {
    const points = unpack(packed.points, Float32Array), columns = unpack(packed.columns, Float32Array);
    const triangles = unpack(packed.triangles, Int32Array), nodes = [...Array(points.length / 2).keys()];
    const [width, height] = [0, 1].map((axis) => largest(nodes.map((i) => points[2 * i + axis])));
    const scale = Math.min(620 / width, 490 / height), bottom = 262 + (scale * height) / 2;
    const colour = (share) => `rgb(${palette[Math.round(255 * share) || 0]})`;
    document.querySelector("#field figcaption").textContent = name + (model.steps ? " at the last time" : "");
    return (y) => {
      const pen = blank("field"), field = nodes.map((i) => dot(columns, i, y)), [low, high] = extent(field);
      pen.fillText(short(high), 690, 50);
      pen.fillText(short(low), 690, 490);
      for (let k = 0; k < 256; k++) {
        pen.fillStyle = colour(k / 255);
        pen.fillRect(660, 485 - (450 * k) / 255, 22, 3);
      }
      for (let k = 0; k < triangles.length; k += 3) {
        const corners = [...triangles.subarray(k, k + 3)];
        const mean = corners.reduce((sum, i) => sum + field[i], 0) / 3;
        pen.fillStyle = pen.strokeStyle = colour((mean - low) / (high - low));
        pen.beginPath();
        corners.forEach((i) => pen.lineTo(10 + scale * points[2 * i], bottom - scale * points[2 * i + 1]));
        pen.closePath();
        pen.fill();
        pen.stroke();
      }
    };
  }

  // Names go in as text nodes, never as markup.
  function line(parent, tag, name) {
    const element = document.getElementById(parent).appendChild(document.createElement(tag));
    const reading = document.createElement("output");
    element.append(`${name} = `, reading);
    return [element, reading];
  }

  const readings = model.outputs.map(([name], c) => {
    const [element, reading] = line("readings", "div", name);
    element.style.color = model.colours[c % model.colours.length];
    return reading;
  });
  const paint = model.field && fieldPainter(model.field), charted = model.steps && readings.length;
  document.getElementById("field").hidden = !paint;
  document.getElementById("chart").hidden = !charted;

  function update() {
    const states = run();
    const curves = model.outputs.map(([, first, last]) => {
      const rows = Array.from({ length: last - first }, (_, k) => first + k);
      return states.map((y) => largest(rows.map((row) => dot(observed, row, y))));
    });
    curves.forEach((curve, c) => (readings[c].value = short(curve.at(-1), 8)));
    if (charted) drawChart(curves);
    if (paint) paint(states.at(-1));
  }

  for (const [name, low, high, logarithmic] of model.ranges) {
    const [label, reading] = line("sliders", "label", name);
    const [there, back] = logarithmic ? [Math.log, Math.exp] : [Number, Number];
    const slider = label.appendChild(document.createElement("input"));
    Object.assign(slider, { type: "range", step: "any", min: there(low), max: there(high) });
    slider.value = there(values.get(name));
    reading.value = String(values.get(name));
    slider.addEventListener("input", () => {
      values.set(name, +back(+slider.value).toPrecision(7));
      reading.value = String(values.get(name));
      update();
    });
  }
  update();
})();
