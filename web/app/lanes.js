/** A lane that is less likely than not is no help to a driver. */
const LEAST_PROBABILITY = 0.5;

/**
 * The lanes that go our way, with ours filled as far as it is certain; or why the lane is not known.
 * @param {HTMLElement} picture @param {HTMLElement} caption @param {Estimate | null} estimate @param {string} lack What the drive lacks, if anything.
 */
export function drawLanes(picture, caption, estimate, lack) {
  const { lane = 0, lanes = 0, laneProbability = 0 } = estimate ?? {};
  const isKnown = laneProbability >= LEAST_PROBABILITY;
  const percent = `${(100 * laneProbability).toFixed(0)}%`;
  const isPlaced = estimate && estimate.status !== "searching";
  const why = lack || (lanes > 0 ? "the painted lines do not tell yet" : isPlaced ? "this is not a lane of the map's roads" : "the position is not known yet");
  const text = isKnown ? `lane ${lane} of ${lanes} (${percent})` : `The lane is not known: ${why}.`;
  if (caption.textContent === text && picture.childElementCount === lanes) return;
  caption.textContent = text;
  caption.classList.toggle("known", isKnown);
  picture.style.setProperty("--certainty", percent);
  picture.replaceChildren(...Array.from({ length: lanes }, (_, i) =>
    Object.assign(document.createElement("div"), { className: isKnown && i + 1 === lane ? "ours" : "" })));
}
