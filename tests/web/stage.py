"""Reads the participant's screen from the boxes that the browser laid out."""

FULL_BAR = 0.46
"""A bar at confidence 1, as a share of the screen's shorter side."""

POINTER = """(part) => {
  const stage = document.querySelector(".stage").getBoundingClientRect();
  const element = document.querySelector(`.stage-${part}`);
  if (getComputedStyle(element).visibility !== "visible") return null;
  const box = element.getBoundingClientRect();
  const [x, y] = [stage.x + stage.width / 2, stage.y + stage.height / 2];
  const beyond = {
    left: [x - box.left, box.right - x], right: [box.right - x, x - box.left],
    up: [y - box.top, box.bottom - y], down: [box.bottom - y, y - box.top],
  };
  const [side, [length]] = Object.entries(beyond).find(([, [, back]]) => Math.abs(back) < 0.01);
  return { side, length: length / Math.min(stage.width, stage.height) };
}"""


def pointer(page, part):
    """The side to which the bar or arrow reaches from the centre, and how far; or None."""
    return page.evaluate(POINTER, part)


def wait_for_pointer(page, part, side):
    page.wait_for_function(f"() => ({POINTER})('{part}')?.side === '{side}'")
    return pointer(page, part)


def wait_for_phase(page, phase):
    page.wait_for_selector(f".stage[data-phase='{phase}']")
