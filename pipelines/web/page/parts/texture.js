// A built texture by mip and channel, or two versions of one side by side.

import { picture } from "../api.js";
import { button, make, menu, offer } from "../dom.js";
import { adjust } from "../place.js";
import { Slot } from "../slot.js";
import { mipWithin } from "./thumbnail.js";

/** @typedef {import("../types.js").Facts} Facts */
/** @typedef {{ digest: string, facts: Facts }} Texture */

const SHOWN = ["rgba", "rgb", "r", "g", "b", "a"];
const FACES = ["+X", "−X", "+Y", "−Y", "+Z", "−Z"];
const STOPS = [-12, -8, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6, 8];
const ZOOMS = [1, 2, 4, 8];
const FLOAT_FORMATS = ["bc6h", "rgba16float", "r32float", "rgba32float"];

/** Unless a mip is chosen, the largest within this is shown. */
const FIRST_SIDE = 1024;

export class TextureViewer {
  #buttons = SHOWN.map((show) => button(show.toUpperCase(), () => adjust({ show })));
  #mip = menu("Mip", (mip) => adjust({ mip }));
  #face = menu("Face", (face) => adjust({ face }));
  #stops = menu("Exposure", (stops) => adjust({ stops }));
  #zoom = menu("Zoom", (zoom) => this.#setZoom(zoom));
  #readout = make("code", "readout quiet");
  #pictures = new Slot(make("div", "pictures"));

  constructor() {
    const channels = make("div", { class: "segments", role: "group" }, ...this.#buttons);
    const tools = make("div", "tools", channels, this.#mip, this.#face, this.#stops, this.#zoom);

    /** @type {[string, string][]} */
    const zooms = ZOOMS.map((zoom) => [`${zoom}`, `${zoom * 100}%`]);
    offer(this.#zoom, [["", "Fit"], ...zooms], "");
    this.element = make("div", "viewer", tools, this.#pictures.element, this.#readout);
  }

  /**
   * @param {Texture[]} versions The tools are those of the last.
   * @param {import("../place.js").Place} place
   */
  update(versions, place) {
    const requests = versions.map((texture) => request(texture, place));
    this.#setTools(versions[versions.length - 1].facts, requests[requests.length - 1]);

    this.#pictures.show(requests, async (signal) => {
      const canvases = await Promise.all(requests.map((it) => picture(it, signal)));
      const labels = versions.length > 1 ? ["Before", "After"] : ["Preview"];
      const figures = canvases.map((it, at) => this.#figure(it, labels[at], place.show));

      scrollTogether(figures, this.#pictures.element.querySelector("figure"));
      return figures;
    });
  }

  /**
   * @param {Facts} facts
   * @param {ReturnType<typeof request>} chosen
   */
  #setTools(facts, { mip, face, stops, show }) {
    /** @type {(side: number, mip: number) => number} */
    const halved = (side, mip) => Math.max(1, side >> mip);
    /** @type {[string, string][]} */
    const mips = Array.from({ length: facts.mips }, (_, mip) => [
      `${mip}`,
      `Mip ${mip} · ${halved(facts.width, mip)}×${halved(facts.height, mip)}`,
    ]);

    offer(this.#mip, mips, `${mip}`);
    /** @type {[string, string][]} */
    const faces = Array.from({ length: facesIn(facts, mip) }, (_, at) => [
      `${at}`,
      facts.shape === "cube" ? `Face ${FACES[at]}` : `Image ${at}`,
    ]);
    offer(this.#face, faces, `${face}`);
    offer(
      this.#stops,
      STOPS.map((it) => [`${it}`, `${it > 0 ? "+" : ""}${it} EV`]),
      `${stops}`,
    );

    this.#face.hidden = facts.faces === 1;
    this.#stops.hidden = !FLOAT_FORMATS.includes(facts.format);
    this.#buttons.forEach((it, at) => (it.ariaPressed = `${SHOWN[at] === show}`));
  }

  /** @param {string} zoom */
  #setZoom(zoom) {
    this.element.classList.toggle("zoomed", zoom !== "");
    this.element.style.setProperty("--zoom", zoom);
  }

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {string} label
   * @param {string} show
   */
  #figure(canvas, label, show) {
    [canvas.role, canvas.ariaLabel] = ["img", label];
    canvas.style.setProperty("--width", `${canvas.width}`);
    canvas.style.setProperty("--height", `${canvas.height}`);
    canvas.classList.toggle("coarse", Math.max(canvas.width, canvas.height) <= 256);

    canvas.addEventListener("pointerleave", () => (this.#readout.textContent = ""));
    canvas.addEventListener("pointermove", (event) => {
      this.#readout.textContent = texelUnder(event, canvas, show);
    });
    return make("figure", { "data-label": label }, canvas);
  }
}

/**
 * @param {Texture} texture
 * @param {import("../place.js").Place} place
 */
function request({ digest, facts }, { mip, face, stops, show }) {
  const level = mip === "" ? mipWithin(facts, FIRST_SIDE) : Math.min(Number(mip), facts.mips - 1);

  return {
    digest,
    show,
    mip: level,
    face: Math.min(Number(face), facesIn(facts, level) - 1),
    stops: Number(stops),
  };
}

/**
 * Keeps pictures on the same spot as each other, and as the one that they replace.
 * @param {HTMLElement[]} figures
 * @param {HTMLElement | null} replaced
 */
function scrollTogether(figures, replaced) {
  /** @param {{ scrollLeft: number, scrollTop: number }} leader */
  const follow = ({ scrollLeft, scrollTop }) => {
    figures.forEach((figure) => figure.scrollTo(scrollLeft, scrollTop));
  };
  figures.forEach((figure) => figure.addEventListener("scroll", () => follow(figure)));

  const { scrollLeft = 0, scrollTop = 0 } = replaced ?? {};
  requestAnimationFrame(() => follow({ scrollLeft, scrollTop }));
}

/**
 * @param {PointerEvent} event
 * @param {HTMLCanvasElement} canvas
 * @param {string} show
 */
function texelUnder({ offsetX, offsetY }, canvas, show) {
  /** @type {(share: number, side: number) => number} */
  const texel = (share, side) => Math.max(0, Math.min(Math.floor(share * side), side - 1));
  const x = texel(offsetX / canvas.clientWidth, canvas.width);
  const y = texel(offsetY / canvas.clientHeight, canvas.height);
  const codes = canvas.getContext("2d")?.getImageData(x, y, 1, 1).data ?? [];

  // A canvas multiplies by alpha, so the colour of a texel that is not opaque would be wrong.
  const values = [...show.toUpperCase()].map((name, at) => `${name} ${codes[at]}`);
  return `${x}, ${y}   ${codes[3] === 255 ? values.join("  ") : `A ${codes[3]}`}`;
}

/**
 * A volume has half as many slices in each mip.
 * @param {Texture["facts"]} facts
 * @param {number} mip
 */
function facesIn({ shape, faces }, mip) {
  return shape === "volume" ? Math.max(1, faces >> mip) : faces;
}
