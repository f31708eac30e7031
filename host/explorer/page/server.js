// Asks the program behind the page.

/** The program does not answer at all. */
export class Lost extends Error {}

/**
 * @param {string} question
 * @param {object} request
 * @returns {Promise<{facts: object, images: Uint8ClampedArray[], transfer: number}>} `transfer` is in milliseconds.
 */
export async function ask(question, request = {}) {
  let response, body, answered;
  try {
    const headers = { "Content-Type": "application/json" };
    response = await fetch(question, { method: "POST", headers, body: JSON.stringify(request) });
    answered = performance.now();
    body = await response.arrayBuffer();
  } catch (error) {
    throw new Lost(error.message);
  }
  if (response.status === 403) throw new Lost("Another Shoal has taken this port.");
  if (response.status === 413) throw new Error("This text is too long.");

  let at = 4 + new DataView(body).getUint32(0, true);
  const facts = JSON.parse(new TextDecoder().decode(body.slice(4, at)));
  if (!response.ok) throw new Error(facts.error);
  const images = (facts.images || []).map((length) => new Uint8ClampedArray(body, (at += length) - length, length));
  return { facts, images, transfer: performance.now() - answered };
}
