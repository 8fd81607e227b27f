// A form's decoder, with the options that measured best for it.

import { setText } from "../shared/dom.js";
import { fillSelect, showHint } from "./forms.js";

export class DecoderChoice {
  #fields;
  #decoders = [];

  constructor(form) {
    this.#fields = form.elements;
    form.addEventListener("input", () => this.draw());
  }

  offer(decoders) {
    this.#decoders = decoders;
    const option = ({ id, summary, recommended }) => [
      id,
      recommended ? `${id} (recommended)` : id,
      summary,
    ];
    fillSelect(this.#fields.decoder, decoders.map(option), "awssp");
    this.draw();
  }

  get chosen() {
    const params = this.#fields.recommended.checked ? this.#recommended : {};
    return { decoder: this.#fields.decoder.value || undefined, params };
  }

  get #recommended() {
    const decoder = this.#decoders.find(({ id }) => id === this.#fields.decoder.value);
    return decoder?.recommended_params ?? {};
  }

  draw() {
    const { decoder, recommended } = this.#fields;
    const options = Object.entries(this.#recommended).map((pair) => pair.join("="));
    showHint(decoder);
    recommended.parentElement.hidden = !options.length;
    setText(
      recommended.nextElementSibling,
      `Use the recommended options, which depart from the paper: ${options.join(", ")}`,
    );
  }
}
