// Zip files without compression. They are Zip64, since an hour's pictures pass both limits of the older kind.

/** @typedef {{name: string, content: Blob, crc: number}} Entry */

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, value) => {
  for (let bit = 0; bit < 8; ++bit) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
  return value;
});

/** @param {Uint8Array} bytes */
export function crc32(bytes) {
  let crc = -1;
  for (let i = 0; i < bytes.length; ++i) crc = CRC_TABLE[(crc ^ bytes[i]) & 0xff] ^ (crc >>> 8);
  return ~crc >>> 0;
}

/** @param {string} name @param {string} text @returns {Entry} */
export function textEntry(name, text) {
  const bytes = new TextEncoder().encode(text);
  return { name, content: new Blob([bytes]), crc: crc32(bytes) };
}

/** Little-endian numbers of so many bytes. @param {number} size @param {number[]} values */
const packed = (size, ...values) => values.flatMap((value) => Array.from({ length: size }, (_, i) => Math.floor(value / 256 ** i) % 256));

/** The contents are not read, so the archive may be larger than the memory. @param {Entry[]} entries */
export function zip(entries) {
  const VERSION = 45;
  const IN_EXTRA = 0xffffffff;
  const JANUARY_1980 = 0x21;
  const parts = [];
  const directory = [];
  let offset = 0;
  for (const { name, content, crc } of entries) {
    const letters = new TextEncoder().encode(name);
    const shared = [...packed(2, VERSION, 0, 0, 0, JANUARY_1980), ...packed(4, crc, content.size, content.size), ...packed(2, letters.length)];
    const header = Uint8Array.from([...packed(4, 0x04034b50), ...shared, 0, 0, ...letters]);
    directory.push(Uint8Array.from([...packed(4, 0x02014b50), ...packed(2, VERSION), ...shared, ...packed(2, 12, 0, 0, 0), ...packed(4, 0, IN_EXTRA),
      ...letters, ...packed(2, 1, 8), ...packed(8, offset)]));
    parts.push(header, content);
    offset += header.length + content.size;
  }
  const size = directory.reduce((sum, record) => sum + record.length, 0);
  const end = Uint8Array.from([
    ...packed(4, 0x06064b50), ...packed(8, 44), ...packed(2, VERSION, VERSION), ...packed(8, 0, entries.length, entries.length, size, offset),
    ...packed(4, 0x07064b50, 0), ...packed(8, offset + size), ...packed(4, 1),
    ...packed(4, 0x06054b50, 0, IN_EXTRA, IN_EXTRA, IN_EXTRA), 0, 0]);
  return new Blob([...parts, ...directory, end], { type: "application/zip" });
}
