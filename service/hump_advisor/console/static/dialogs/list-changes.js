// What loading a list would do to the train on the hump. The advisor has the last word, in `list_corrected`.

import { h } from "../dom.js";
import { isBarred, isReleased } from "../view.js";
import { number, t } from "../words.js";

const numbersOf = (wagons) => wagons.map((wagon) => wagon.number).filter(Boolean);
const listedWagons = (cut) => (cut.wagons ?? []).map((wagon) => wagon.listed ?? wagon);
const massOf = (wagons) => number(wagons.reduce((sum, { mass_t }) => sum + mass_t, 0), 1);

/** By a wagon's number, or else by the cut's id. */
function counterpart(listed, cuts) {
  const numbers = numbersOf(listed.wagons);
  return cuts.find((cut) => numbersOf(listedWagons(cut)).some((each) => numbers.includes(each))) ?? cuts.find(({ id }) => id === listed.id);
}

function differences(cut, listed, allNumbers) {
  const [old, yesOrNo] = [listedWagons(cut), (is) => t(is ? "changes.yes" : "changes.no")];
  const pairs = [
    [t("column.track"), cut.track, listed.track],
    [t("column.wagons"), old.length, listed.wagons.length],
    [t("column.mass_long"), massOf(old), massOf(listed.wagons)],
    [t("mark.no_hump"), yesOrNo(cut.no_hump), yesOrNo(listed.no_hump || listed.wagons.some(isBarred))],
    [t("mark.careful"), yesOrNo(cut.careful), yesOrNo(listed.wagons.some((wagon) => wagon.careful || wagon.no_strike))],
  ];
  const dropped = numbersOf(listed.wagons).length ? numbersOf(old).filter((each) => !allNumbers.includes(each)) : [];
  return [
    ...pairs.filter(([, was, is]) => was !== is).map(([name, was, is]) => `${name}: ${was} → ${is}`),
    ...(dropped.length ? [t("changes.dropped", { wagons: dropped.join(", ") })] : []),
  ];
}

function correctionLines(list, cuts) {
  const allNumbers = list.flatMap(({ wagons }) => numbersOf(wagons));
  const paired = list.map((listed) => [listed, counterpart(listed, cuts)]);
  const ids = (key, named) => named.length > 0 && t(key, { cuts: named.map(({ id }) => id).join(", ") });
  const changed = paired
    .filter(([, cut]) => cut && !isReleased(cut))
    .map(([listed, cut]) => [cut.id, differences(cut, listed, allNumbers).join("; ")])
    .filter(([, words]) => words)
    .map(([cut, words]) => t("changes.cut", { cut, words }));
  return [
    ...(changed.length ? changed : [t("changes.none")]),
    ids("changes.rolling", paired.filter(([, cut]) => cut && isReleased(cut)).map(([listed]) => listed)),
    ids("changes.unknown", paired.filter(([, cut]) => !cut).map(([listed]) => listed)),
    ids("changes.kept", cuts.filter((cut) => !isReleased(cut) && !paired.some(([, other]) => other === cut))),
  ];
}

export function listChanges(list, train, head_m, { advice, cuts }) {
  const own = cuts.filter((cut) => cut.train === advice?.train);
  const waiting = own.filter((cut) => !isReleased(cut));
  if (!waiting.length || advice.waiting_trains?.includes(train)) return null;
  const mayReplace = !own.some(isReleased) && head_m > waiting.at(-1).position_m - waiting.at(-1).length_m;
  const values = { train: advice.train, count: waiting.length };
  const lines = train === advice.train ? correctionLines(list, own) : [t(mayReplace ? "changes.replaces" : "changes.waits", values)];
  return h("ul.list-warnings.warning", { id: "changes" }, lines.filter(Boolean).map((line) => h("li", line)));
}
