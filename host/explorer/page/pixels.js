// Unpacks the program's pictures.

const widened = (value, bits) => Math.round((value * 255) / (2 ** bits - 1));
const COLOURS = Uint32Array.from({ length: 65536 }, (_, packed) =>
  0xff000000 | (widened(packed & 31, 5) << 16) | (widened((packed >> 5) & 63, 6) << 8) | widened(packed >> 11, 5));
let reused = null;

/**
 * The next coarse picture overwrites a coarse one.
 * @param {Uint8ClampedArray} bytes @param {string} format @param {number} [width] Unless the format is a file's.
 * @returns {Promise<ImageData|ImageBitmap>}
 */
export async function unpacked(bytes, format, width) {
  if (format === "pixels") return new ImageData(bytes, width);
  if (format !== "coarse") return createImageBitmap(new Blob([bytes]));
  const height = bytes.length / 2 / width;
  if (!reused || reused.width !== width || reused.height !== height) reused = new ImageData(width, height);
  const pixels = new Uint32Array(reused.data.buffer);
  for (let i = 0; i < pixels.length; i += 1) pixels[i] = COLOURS[bytes[2 * i] | (bytes[2 * i + 1] << 8)];
  return reused;
}

/** @param {HTMLCanvasElement} canvas @param {ImageData|ImageBitmap} image @returns {CanvasRenderingContext2D} */
export function put(canvas, image) {
  const { width, height } = image;
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d", { alpha: false });
  if (image instanceof ImageData) pen.putImageData(image, 0, 0);
  else pen.drawImage(image, 0, 0);
  return pen;
}
