// Serves sketch.js over the conformance protocol (docs/protocol.md):
//
//   dpstream-check conform node examples/adapters/adapter.js
//   dpstream-check conform node examples/adapters/adapter.js --bug exact-count
"use strict";
const { createInterface } = require("node:readline");
const { BUGS, Counter, RandomNoise, Sketch, blowUp } = require("./sketch.js");

const [flag, bug] = process.argv.slice(2);
if (flag !== undefined && !(flag === "--bug" && Object.hasOwn(BUGS, bug))) {
  const list = Object.entries(BUGS).map(([name, what]) => `\n  ${name}: ${what}`);
  console.error(`usage: node adapter.js [--bug NAME]${list.join("")}`);
  process.exit(2);
}

const KINDS = { counter: Counter, sketch: Sketch };
const LEVELS = ["lemmas", "replay", "audit", "trace"];
// Each cell of the dense-ball routine has 2^d children.
const MOST_DIMENSIONS = 4;

// One step's noise, read from its script. It notes what it was asked for.
class ScriptedNoise {
  constructor(script) {
    Object.assign(this, { script, asked: {} });
  }

  coin(chance) {
    this.asked.coin = chance;
    return this.script.coin < chance;
  }

  count(value, scale) {
    this.asked.count = [scale];
    return value + this.script.count[0];
  }

  denseBall(sample, epsilon) {
    this.asked.dense_ball = { sample: sample.map((point) => [...point, 1]), epsilon };
    return this.script.dense_ball;
  }
}

// Notes each noise call. In a replay, it returns the given results and draws nothing.
class TracedNoise extends RandomNoise {
  constructor(seed, results = []) {
    super(seed, bug);
    Object.assign(this, { results, calls: [] });
  }

  laplace(value, scale, site) {
    const result = this.results[this.calls.length] ?? super.laplace(value, scale);
    this.calls.push({ law: "laplace", integer: true, site, scale, value, result });
    return result;
  }
}

// A run is a function from a step's request to its answer.
function start(kind, parameters, seed) {
  const mechanism = new KINDS[kind](parameters, bug);
  const random = new RandomNoise(seed, bug);
  return ({ item, script }) => {
    const noise = seed === null ? new ScriptedNoise(script) : random;
    return { release: mechanism.step(item, noise), asked: noise.asked };
  };
}

let run;
const OPS = {
  hello: () => ({
    protocol: 2,
    name: "JavaScript example",
    kinds: { counter: LEVELS, sketch: LEVELS },
    batch: true,
    seeded: true,
  }),
  start({ kind, parameters, seed }) {
    run = start(kind, parameters, seed);
    return kind === "sketch" ? { claim: { blow_up: blowUp(parameters.dimension) } } : {};
  },
  step: (request) => run(request),
  batch: ({ kind, parameters, runs }) => ({
    runs: runs.map(({ seed, items }) => {
      const step = start(kind, parameters, seed);
      return { releases: items.map((item) => step({ item }).release) };
    }),
  }),
  trace({ kind, parameters, seed, items, results }) {
    const mechanism = new KINDS[kind](parameters, bug);
    const noise = new TracedNoise(seed, results);
    return { releases: items.map((item) => mechanism.step(item, noise)), calls: noise.calls };
  },
};

createInterface({ input: process.stdin }).on("line", (line) => {
  const request = JSON.parse(line);
  let answer;
  try {
    const tooWide = request.parameters?.dimension > MOST_DIMENSIONS;
    answer = tooWide ? { unsupported: "too many dimensions" } : OPS[request.op](request);
  } catch (error) {
    answer = { error: String(error) };
  }
  console.log(JSON.stringify({ id: request.id, ...answer }));
});
