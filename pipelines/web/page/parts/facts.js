// An asset's facts in words.

import { make } from "../dom.js";
import { count, duration, number, size } from "../format.js";

/** @typedef {import("../types.js").Asset} Asset */
/** @typedef {import("../types.js").Facts} Facts */

/** @type {Record<string, (facts: Facts) => string>} */
const SUMMARIES = {
  texture: (it) => `${it.width}×${it.height} ${it.faces > 1 ? `${it.shape} ` : ""}${format(it)}`,
  mesh: (it) => count(it.triangles, "triangle"),
  material: (it) => `${count(it.layers, "layer")}, ${count(it.textures, "texture")}`,
  scene: (it) => count(it.nodes, "node"),
  shader: (it) => it.stage,
  sound: (it) => duration(it.seconds),
  animation: (it) => duration(it.seconds),
  skeleton: (it) => count(it.joints, "joint"),
  graph: (it) => count(it.passes, "pass", "passes"),
  model: (it) => `${count(it.inputs, "input")}, on the ${it.runs_on_gpu ? "GPU" : "CPU"}`,
};

/**
 * The facts that need more than their name and their value. Null leaves one out.
 * @type {Record<string, ((facts: Facts) => [string, string]) | null>}
 */
const ROWS = {
  width: (it) => ["Texels", `${it.width}×${it.height}`],
  height: null,
  format: (it) => ["Format", format(it)],
  srgb: (it) => ["Encoding", it.srgb ? "sRGB" : "linear"],
  faces: null,
  shape: (it) => ["Shape", it.shape],
  lod_triangles: (it) => ["Triangles by LOD", it.lod_triangles.map(number).join(" → ")],
  extent: (it) => ["Extent", `${it.extent.map(words).join(" × ")} m`],
  threads: (it) => ["Threads", it.threads.join(" × ")],
  seconds: (it) => ["Length", duration(it.seconds)],
  rate: (it) => ["Rate", `${number(it.rate)} Hz`],
  loudness: (it) => ["Loudness", `${it.loudness.toFixed(1)} LUFS`],
  runs_on_gpu: (it) => ["Runs on a GPU", words(it.runs_on_gpu)],
};

/**
 * A few words for a list.
 * @param {Asset} asset
 */
export function summary({ kind, facts }) {
  return facts && Object.hasOwn(SUMMARIES, kind) ? SUMMARIES[kind](facts) : "";
}

/**
 * Every fact of an asset, or of its old and its new version.
 * @param {Asset[]} versions
 */
export function factList(versions) {
  const all = versions.map(rows);
  const labels = new Set(all.flatMap((it) => [...it.keys()]));

  const items = [...labels].map((label) => {
    const [first, last = first] = all.map((it) => it.get(label) ?? "none");
    const value = first === last ? [first] : [make("del", {}, first), " ", make("ins", {}, last)];

    return make("div", {}, make("dt", {}, label), make("dd", {}, ...value));
  });
  return make("dl", "facts", ...items);
}

/** @param {Asset} asset */
function rows({ bytes, facts }) {
  const all = new Map([["Size", size(bytes)]]);

  for (const [name, value] of Object.entries(facts ?? {})) {
    if (value === null || ROWS[name] === null) continue;

    const label = name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
    all.set(...(ROWS[name]?.(facts ?? {}) ?? [label, words(value)]));
  }
  return all;
}

/** @param {Facts} texture */
function format(texture) {
  return texture.format.toUpperCase().replace("FLOAT", "F").replace("4X4", " 4×4");
}

/**
 * @param {unknown} value
 * @returns {string}
 */
function words(value) {
  if (Array.isArray(value)) return value.map(words).join(", ");
  if (typeof value === "boolean") return value ? "yes" : "no";

  return typeof value === "number" ? number(value) : String(value);
}
