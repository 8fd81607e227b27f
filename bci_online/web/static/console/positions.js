// Places electrodes by their 10-20, 10-10 or 10-5 names. The ring Fpz, T8, Oz, T7 has radius 1;
// x points to the right ear and y to the nose.

const ROWS_FROM_THE_FRONT = "fp afp af aff f ffc fc fcc c ccp cp cpp p ppo po poo o".split(" ");
const TEMPORAL_ROWS = {
  fft: "ffc",
  ft: "fc",
  ftt: "fcc",
  t: "c",
  ttp: "ccp",
  tp: "cp",
  tpp: "cpp",
};
const OLD_NAMES = new Map(Object.entries({ t3: "t7", t4: "t8", t5: "p7", t6: "p8" }));
const OUTER_RING = 1.25;
const DEGREES_ON_OUTER_RING = new Map(
  Object.entries({
    nz: 0,
    iz: 180,
    i1: -162,
    i2: 162,
    o9: -162,
    o10: 162,
    a1: -90,
    a2: 90,
    m1: -117,
    m2: 117,
  }),
);

// The same spellings as `canonical_name` in core/channels.py.
export function bareName(name) {
  return name
    .trim()
    .replace(/^eeg[\s:_-]+(?=\S)/i, "")
    .replace(/[\s_-]+(ref|le|avg|car|a1|a2|m1|m2|a1a2)$/i, "")
    .replace(/^[. ]+|[. ]+$/g, "");
}

function onRing(degrees, radius = 1) {
  const angle = (degrees * Math.PI) / 180;
  return [radius * Math.sin(angle), radius * Math.cos(angle)];
}

// Returns [x, y], or null for a name outside the system.
export function positionOf(channel) {
  const bare = bareName(channel).toLowerCase();
  const name = OLD_NAMES.get(bare) ?? bare;
  if (DEGREES_ON_OUTER_RING.has(name)) return onRing(DEGREES_ON_OUTER_RING.get(name), OUTER_RING);
  const [, letters, column, half] = name.match(/^([a-y]{1,3})(z|10|[1-9])(h?)$/) ?? [];
  const row = ROWS_FROM_THE_FRONT.indexOf(TEMPORAL_ROWS[letters] ?? letters);
  if (row < 0) return null;
  const midline = 1 - row / 8;
  if (column === "z") return [0, midline];
  const degrees = (column % 2 ? -1 : 1) * (18 + 9 * row);
  const steps = Math.ceil(column / 2) - (half ? 0.5 : 0);
  // Fp1 and O1 lie on the ring itself; other rows reach it at 7 and 8.
  const outwards = letters === "fp" || letters === "o" ? steps : steps / 4;
  if (outwards > OUTER_RING) return null;
  if (outwards >= 1) return onRing(degrees, outwards);
  const [x, y] = onRing(degrees);
  return [x * outwards, midline + (y - midline) * outwards ** 2];
}
