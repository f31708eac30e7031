// Numbers for the eye.

/**
 * To the decimal place that tells apart values a step apart.
 * @param {number} value @param {number} step @returns {number}
 */
export function rounded(value, step) {
  const unit = 10 ** Math.floor(Math.log10(step));
  return Number((Math.round(value / unit) * unit).toPrecision(14));
}

/** @param {number|null} value @returns {string} */
export function short(value) {
  if (value === null) return "undefined";
  const number = Number(value.toPrecision(4));
  const extreme = number !== 0 && (Math.abs(number) < 1e-3 || Math.abs(number) >= 1e6);
  return (extreme ? number.toExponential() : String(number)).replace(/-/g, "−");
}

/** @param {number[]} values @returns {string} */
export function point(values) {
  return values.length === 1 ? short(values[0]) : `(${values.map(short).join(", ")})`;
}

/**
 * A conjugate pair is written once.
 * @param {number[][]} values Real and imaginary parts. @returns {string}
 */
export function spectrum(values) {
  const written = ([re, im]) => (im ? `${short(re)} ± ${short(im)}i` : short(re));
  return values.filter(([, im]) => im >= 0).map(written).join(", ");
}
