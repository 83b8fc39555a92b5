import { isBarred, isReleased } from "../view.js";

/** The cuts that wait, as a JSON cut list that can be loaded again. */
export function saveList({ advice, cuts }) {
  const listed = cuts
    .filter((cut) => !isReleased(cut))
    .map(({ id, track, no_hump, wagons }) => {
      const own = wagons.map((wagon) => wagon.listed);
      return { id, track, no_hump: no_hump && !own.some(isBarred), wagons: own };
    });
  const href = URL.createObjectURL(new Blob([JSON.stringify({ id: advice.train, cuts: listed }, null, 1)], { type: "application/json" }));
  Object.assign(document.createElement("a"), { href, download: `${advice.train}.json` }).click();
  URL.revokeObjectURL(href);
}

export function maySaveList({ cuts }) {
  const waiting = cuts.filter((cut) => !isReleased(cut));
  return waiting.length > 0 && waiting.every(({ wagons }) => wagons?.every((wagon) => wagon.listed));
}
