// Draws a scene. Every element exists from the start, so a cue costs one change of style.

import { html, setData, setText } from "./dom.js";

const GLYPHS = { left: "←", right: "→", up: "↑", down: "↓", none: "" };

export function makeStage(root) {
  const [bar, arrow, cross, word, title, detail, legend] =
    "bar arrow cross word title detail legend"
      .split(" ")
      .map((part) => html("div", { class: `stage-${part}` }));
  root.classList.add("stage");
  root.append(
    bar,
    cross,
    arrow,
    word,
    html("div", { class: "stage-words" }, title, detail, legend),
  );
  let drawn = "";

  return function draw(scene) {
    const key = JSON.stringify(scene);
    if (key === drawn) return;
    drawn = key;
    setData(root, "phase", scene.cue?.phase ?? "");
    setData(root, "trial", scene.cue?.trial ?? "");
    setData(cross, "on", Boolean(scene.cross));
    setData(arrow, "direction", scene.arrow?.direction ?? "none");
    setData(bar, "direction", scene.bar?.direction ?? "none");
    setData(bar, "kind", scene.bar?.kind ?? "");
    bar.style.setProperty("--length", scene.bar?.length ?? 0);
    // A fifth class has no arrow, so it is named.
    const pointer = scene.arrow ?? scene.bar;
    setText(word, pointer?.direction === "none" ? pointer.name : "");
    setText(title, scene.title ?? "");
    setText(detail, scene.detail ?? "");
    legend.replaceChildren(
      ...(scene.legend ?? []).map(({ name, direction }) =>
        html("span", {}, html("b", {}, GLYPHS[direction]), name),
      ),
    );
  };
}
