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
const LEVELS = ["lemmas", "replay", "audit"];

// One step's noise, read from its script. It notes what it was asked for.
class ScriptedNoise {
  constructor(script) {
    Object.assign(this, { script, asked: {} });
  }

  coin(chance) {
    this.asked.coin = chance;
    return this.script.coin < chance;
  }

  count(scale) {
    this.asked.count = [scale];
    return this.script.count[0];
  }

  denseBall(sample, epsilon) {
    this.asked.dense_ball = { sample: sample.map((point) => [...point, 1]), epsilon };
    return this.script.dense_ball;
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
    protocol: 1,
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
};

createInterface({ input: process.stdin }).on("line", (line) => {
  const request = JSON.parse(line);
  let answer;
  try {
    answer = OPS[request.op](request);
  } catch (error) {
    answer = { error: String(error) };
  }
  console.log(JSON.stringify({ id: request.id, ...answer }));
});
