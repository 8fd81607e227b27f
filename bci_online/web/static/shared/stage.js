// Draws a scene. Every element exists before it is due, so a cue costs one change of style.

import { html, setData, setText } from "./dom.js";
import { address } from "./link.js";

const GLYPHS = { left: "←", right: "→", up: "↑", down: "↓", none: "" };
const RESULT_SIGNS = { hit: "✓", miss: "✕", timeout: "✕" };
const RIGHT_TO_LEFT = /[\p{sc=Arabic}\p{sc=Hebrew}\p{sc=Syriac}\p{sc=Thaana}\p{sc=Nko}]/u;

export const cueFileAddress = (id) => address(`/cue-files/${id}`);

// `dir="auto"` goes by the first letter, and so fails on a sentence that opens with "EEG".
export function write(element, text = "") {
  setText(element, text);
  element.dir = RIGHT_TO_LEFT.test(text) ? "rtl" : "auto";
  return element;
}

function legendEntry({ text, direction, picture, isRest }) {
  const sign = picture
    ? html("img", { src: cueFileAddress(picture), alt: "" })
    : html("b", {}, isRest && direction === "none" ? "○" : GLYPHS[direction]);
  return html("span", {}, sign, write(html("bdi"), text));
}

export function makeStage(root) {
  const [bar, disc, arrow, ring, pictures, cross, word, title, detail, legend, target, cursor] =
    "bar disc arrow ring pictures cross word title detail legend target cursor"
      .split(" ")
      .map((part) => html("div", { class: `stage-${part}` }));
  root.classList.add("stage");
  const words = html("div", { class: "stage-words" }, title, detail, legend);
  const gauge = html("div", { class: "stage-gauge" });
  root.append(gauge, target, bar, disc, cross, arrow, ring, pictures, word, words, cursor);
  let drawn = "";

  function keepPictures(ids) {
    if (pictures.dataset.ids === ids.join()) return;
    pictures.dataset.ids = ids.join();
    pictures.replaceChildren(
      ...ids.map((id) => html("img", { src: cueFileAddress(id), alt: "", "data-id": id })),
    );
    for (const picture of pictures.children) picture.decode().catch(() => {});
  }

  return function draw(scene, wording) {
    const cues = Object.values(wording?.classes ?? {});
    keepPictures([...new Set(cues.map(({ picture }) => picture).filter(Boolean))]);
    const key = JSON.stringify([scene, wording?.language]);
    if (key === drawn) return;
    drawn = key;
    const cued = scene.arrow;
    // A picture that the browser cannot show gives way to the arrow, so the cue is never missing.
    const shown = [...pictures.children].find(
      (picture) => picture.dataset.id === cued?.picture && picture.complete && picture.naturalWidth,
    );
    const sign = cued && !shown ? cued.direction : null;
    root.lang = wording?.language ?? "en";
    setData(root, "phase", scene.cue?.phase ?? "");
    setData(root, "trial", scene.cue?.trial ?? "");
    for (const picture of pictures.children) setData(picture, "on", picture === shown);
    setData(cross, "on", Boolean(scene.cross && !shown));
    setData(arrow, "direction", sign ?? "none");
    setData(ring, "on", Boolean(sign === "none" && cued.isRest));
    setData(bar, "direction", scene.bar?.direction ?? "none");
    setData(disc, "on", scene.bar?.direction === "none");
    for (const feedback of [bar, disc]) {
      setData(feedback, "kind", scene.bar?.kind ?? "");
      feedback.style.setProperty("--length", scene.bar?.length ?? 0);
    }
    setData(target, "place", scene.target?.direction ?? "");
    setData(target, "result", scene.target?.result ?? "");
    setText(target, RESULT_SIGNS[scene.target?.result] ?? "");
    setData(gauge, "on", Boolean(scene.gauge));
    setData(gauge, "result", scene.gauge?.result ?? "");
    setText(gauge, scene.gauge?.result === "hit" ? RESULT_SIGNS.hit : "");
    gauge.style.setProperty("--level", scene.gauge?.level ?? 0);
    setData(cursor, "on", Boolean(scene.cursor));
    const [x, y] = scene.cursor ?? [0, 0];
    cursor.style.setProperty("--x", x);
    cursor.style.setProperty("--y", y);
    // A class with no direction has no arrow, so it is named.
    const named = cued ? cued.isWritten || sign === "none" : scene.bar?.direction === "none";
    write(word, named ? (cued ?? scene.bar).text : "");
    setData(word, "beside", shown ? "picture" : cued?.isRest || !cued ? "circle" : sign);
    write(title, scene.title);
    write(detail, scene.detail);
    legend.replaceChildren(...(scene.legend ?? []).map(legendEntry));
  };
}
