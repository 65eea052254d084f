// What scripts/web compiles from wayfix.h.
type Core = Record<`_${string}`, (...values: (number | bigint)[]) => number> & { HEAPU8: Uint8Array };
export default function load(): Promise<Core>;
