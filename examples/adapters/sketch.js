// A private counter and Algorithm 2's sketch in plain JavaScript, sharing no code with dpstream.
// It is a worked example of a conformance target. Its sampler rounds floats, so do not deploy it.
"use strict";
const { createHash } = require("node:crypto");

// Each is a mistake that someone could make. `adapter.js --bug NAME` switches one on.
const BUGS = {
  "budget-per-node": "each node of the counter spends all of ε",
  "count-falls": "the counter has no running maximum",
  "exact-count": "the true size of the sample sets off a call",
  "calls-uncapped": "the sketch makes more than Ψ calls",
  "raw-centers": "the dense-ball routine returns sampled points",
  "narrow-sampler": "the sampler's scale is too small by √2",
};

const squaredDistance = (x, y) => x.reduce((sum, value, i) => sum + (value - y[i]) ** 2, 0);

// All randomness comes from a `noise` object with `coin`, `count` and `denseBall`. This one draws
// it. adapter.js has one that reads it from a script, and one that traces it.
class RandomNoise {
  constructor(seed, bug) {
    Object.assign(this, { seed, bug, draws: 0 });
  }

  uniform(name) {
    const digest = createHash("sha256").update(`${this.seed}/${name}`).digest();
    return digest.readUIntBE(0, 6) / 2 ** 48;
  }

  // The value plus discrete Laplace noise, which is the difference of two geometric draws.
  laplace(value, scale) {
    const used = this.bug === "narrow-sampler" ? scale / Math.SQRT2 : scale;
    const geometric = () => Math.floor(-used * Math.log(1 - this.uniform(this.draws++)));
    return value + geometric() - geometric();
  }

  // Each step has its own uniform, so a point changes no other step's coin.
  coin(chance, step) {
    return this.uniform(`coin ${step}`) < chance;
  }

  count(value, scale) {
    return this.laplace(value, scale, "counter");
  }

  denseBall(sample, epsilon, problem) {
    return this.bug === "raw-centers" ? sample.slice(-1) : heavyCells(sample, epsilon, problem, this);
  }
}

// A ball of radius r meets at most this many cells whose side is between r/√d and 2r/√d.
const blowUp = (dimension) => (Math.ceil(2 * Math.sqrt(dimension)) + 1) ** dimension;

// Definition 7, by halving cells. One of the cells that a dense ball meets holds τ/blowUp points,
// and all of that cell is within 3r of the ball's center. So return the heavy cells that have no
// heavy child. A point lies in one cell per level, so the levels share ε.
function heavyCells(sample, epsilon, { dimension, threshold, capacity, leastRadius }, noise) {
  const levels = Math.max(1, Math.ceil(Math.log2(Math.sqrt(dimension) / (2 * leastRadius))));
  const heavy = threshold / blowUp(dimension);
  const most = Math.floor(capacity / heavy);
  const found = [];
  let cells = [{ center: Array(dimension).fill(0), points: sample }];
  for (let level = 1; level <= levels; level++) {
    const next = [];
    for (const cell of cells) {
      const kept = children(cell, 2 ** -(level + 1)).filter(
        (child) => noise.laplace(child.points.length, levels / epsilon, "cell") >= heavy,
      );
      if (kept.length === 0) found.push(cell);
      next.push(...kept);
    }
    cells = next.slice(0, most);
  }
  return [...found, ...cells].slice(0, most).map((cell) => intoBall(cell.center));
}

function children({ center, points }, offset) {
  const corner = (x) => x.reduce((bits, value, i) => bits | ((value >= center[i]) << i), 0);
  return Array.from({ length: 2 ** center.length }, (_, bits) => ({
    center: center.map((value, i) => value + ((bits >> i) & 1 ? offset : -offset)),
    points: points.filter((x) => corner(x) === bits),
  }));
}

function intoBall(x) {
  const shrink = Math.max(1, 2 * Math.hypot(...x));
  return x.map((value) => value / shrink);
}

// Theorem 23's binary tree. The stack holds the nodes that tile steps 1 to t.
class Counter {
  constructor({ horizon, epsilon }, bug) {
    const levels = bug === "budget-per-node" ? 1 : horizon.toString(2).length;
    Object.assign(this, { bug, scale: levels / epsilon, steps: 0, estimate: 0, stack: [] });
  }

  step(bit, noise) {
    let exact = bit;
    for (let t = ++this.steps; t % 2 === 0; t /= 2) exact += this.stack.pop().exact;
    this.stack.push({ exact, noisy: noise.count(exact, this.scale) });
    const noisy = this.stack.reduce((sum, node) => sum + node.noisy, 0);
    this.estimate = Math.max(this.bug === "count-falls" ? 0 : this.estimate, noisy);
    return this.estimate;
  }
}

class Sketch {
  constructor({ horizon, k, dimension, p, threshold, calls, estimate, epsilon }, bug) {
    let rings = 1;
    while (estimate * 2 ** (p * rings) < horizon) rings++;
    const leastRadius = (estimate / horizon) ** (1 / p);
    Object.assign(this, { bug, p, rate: (threshold * k * rings) / estimate, sample: [] });
    this.problem = { dimension, threshold, capacity: calls * threshold, leastRadius };
    this.counter = new Counter({ horizon, epsilon: epsilon / 2 }, bug);
    this.callEpsilon = epsilon / (4 * calls);
    this.callsMade = 0;
    this.mostCalls = bug === "calls-uncapped" ? Infinity : calls;
    this.centers = [Array(dimension).fill(0)];
  }

  chance(point) {
    const nearest = Math.min(...this.centers.map((center) => squaredDistance(point, center)));
    return Math.min(1, this.rate * nearest ** (this.p / 2));
  }

  step(point, noise) {
    const origin = this.counter.steps === 0 ? [this.centers[0]] : [];
    const heads = point !== null && noise.coin(this.chance(point), this.counter.steps);
    if (heads && this.sample.length < this.problem.capacity) this.sample.push(point);
    const noisy = this.counter.step(heads ? 1 : 0, noise);
    const count = this.bug === "exact-count" ? this.sample.length : noisy;
    const due = count >= (this.callsMade + 1) * this.problem.threshold;
    if (!due || this.callsMade === this.mostCalls) return origin;
    const found = noise.denseBall(this.sample, this.callEpsilon, this.problem);
    this.callsMade++;
    this.centers.push(...found);
    return [...origin, ...found];
  }
}

module.exports = { BUGS, Counter, RandomNoise, Sketch, blowUp };
