// A form's decoder, with the options that measured best for it.

import { setText } from "../shared/dom.js";
import { fillSelect, showHint } from "./forms.js";

export class DecoderChoice {
  #fields;
  #decoders = [];
  #fitted = { decoder: null, params: {} };

  constructor(form) {
    this.#fields = form.elements;
    form.addEventListener("input", () => this.draw());
  }

  /** The server lists its default first. */
  offer(decoders) {
    this.#decoders = decoders;
    const option = ({ id, summary, recommended }) => [
      id,
      recommended ? `${id} (recommended)` : id,
      summary,
    ];
    fillSelect(this.#fields.decoder, decoders.map(option), decoders[0]?.id);
    this.draw();
  }

  // Start from a fit that exists. Its options stay for as long as its decoder does.
  show(decoder, params) {
    this.#fitted = { decoder, params };
    this.#fields.decoder.value = decoder;
    this.#fields.recommended.checked = this.#hasRecommended;
    this.draw();
  }

  get chosen() {
    const recommended = this.#fields.recommended.checked ? this.#recommended : {};
    const params = { ...this.#kept, ...recommended };
    return { decoder: this.#fields.decoder.value || undefined, params };
  }

  get #hasRecommended() {
    const pairs = Object.entries(this.#recommended);
    return pairs.length > 0 && pairs.every(([key, value]) => this.#fitted.params[key] === value);
  }

  // Those of the fit's options that the tick does not stand for.
  get #kept() {
    if (this.#fields.decoder.value !== this.#fitted.decoder) return {};
    const ticked = this.#hasRecommended ? this.#recommended : {};
    const pairs = Object.entries(this.#fitted.params);
    return Object.fromEntries(pairs.filter(([key]) => !(key in ticked)));
  }

  get #recommended() {
    const decoder = this.#decoders.find(({ id }) => id === this.#fields.decoder.value);
    return decoder?.recommended_params ?? {};
  }

  draw() {
    const { decoder, recommended } = this.#fields;
    const options = Object.entries(this.#recommended).map((pair) => pair.join("="));
    const kept = Object.entries(this.#kept).map((pair) => pair.join("="));
    showHint(decoder, kept.length > 0 && `Its options are kept: ${kept.join(", ")}`);
    recommended.parentElement.hidden = !options.length;
    setText(
      recommended.nextElementSibling,
      `Use the recommended options, which depart from the paper: ${options.join(", ")}`,
    );
  }
}
