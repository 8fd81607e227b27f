// What the set-up forms share: they remember their entries over a reload, and submit once.

import { html, setText } from "../shared/dom.js";

const storageKey = (field) => `${field.form.id}.${field.name}`;

export const remembered = (field) => sessionStorage.getItem(storageKey(field));

export function remember(field) {
  if (!field.name) return;
  sessionStorage.setItem(
    storageKey(field),
    field.type === "checkbox" ? field.checked : field.value,
  );
}

export function enter(field, value) {
  field.value = value;
  remember(field);
}

export function setUpForm(form, onChange, submit) {
  for (const field of form.querySelectorAll("input:not([type=radio], [name=foreign]), textarea")) {
    if (field.type === "checkbox") field.checked = remembered(field) === "true";
    else field.value = remembered(field) ?? field.value;
  }
  form.oninput = ({ target }) => {
    remember(target);
    onChange(target);
  };
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    const button = form.querySelector("button:not([type])");
    const label = button.textContent;
    form.ariaBusy = "true";
    button.textContent = "One moment…";
    await submit();
    form.ariaBusy = "false";
    button.textContent = label;
  };
}

// `options` are [value, text, hint]. An unchanged list is left alone, since it may be open.
export function fillSelect(select, options, preferred) {
  if (select.dataset.options === JSON.stringify(options)) return;
  select.dataset.options = JSON.stringify(options);
  select.replaceChildren(
    ...options.map(([value, text, hint = ""]) =>
      html("option", { value, "data-hint": hint }, text),
    ),
  );
  const offered = (value) => options.some(([known]) => known === value);
  select.value = [remembered(select), preferred].find(offered) ?? options[0]?.[0];
}

export function showHint(select, instead) {
  setText(select.nextElementSibling, instead || (select.selectedOptions[0]?.dataset.hint ?? ""));
  select.nextElementSibling.classList.toggle("attention", Boolean(instead));
}
