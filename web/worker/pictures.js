/** Brings the camera's pictures to the rig's size and orientation, and gives them as grey or as JPEG. */
export class Pictures {
  #canvas;
  #pen;
  #grey;

  /** @param {Rig} rig */
  constructor({ width, height }) {
    this.#canvas = new OffscreenCanvas(width, height);
    this.#pen = /** @type {OffscreenCanvasRenderingContext2D} */ (this.#canvas.getContext("2d", { alpha: false, willReadFrequently: true }));
    this.#grey = new Uint8Array(width * height);
  }

  /** Closes the frame. The pixels last until the next call. @param {Frame} frame */
  take({ image, turnDeg }) {
    const { width, height } = this.#canvas;
    const [across, down] = turnDeg % 180 === 0 ? [width, height] : [height, width];
    const [cos, sin] = [Math.cos, Math.sin].map((of) => Math.round(of(turnDeg * Math.PI / 180)));
    this.#pen.setTransform(cos, sin, -sin, cos, width / 2, height / 2);
    this.#pen.drawImage(image, -across / 2, -down / 2, across, down);
    image.close();
    const rgba = this.#pen.getImageData(0, 0, width, height).data;
    const grey = this.#grey;
    for (let i = 0; i < grey.length; ++i) grey[i] = (rgba[4 * i] + 2 * rgba[4 * i + 1] + rgba[4 * i + 2]) >> 2;
    return grey;
  }

  /** Of the picture that was taken last. */
  jpeg() {
    return this.#canvas.convertToBlob({ type: "image/jpeg", quality: 0.8 });
  }
}
