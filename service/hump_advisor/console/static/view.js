// What the panels draw from. With a problem on the link it holds no advice and no plan, so none can be shown.

import { remembered } from "./dom.js";
import { isAbout } from "./words.js";
import { unrollYard } from "./yard/routes.js";

// A forecast is marked from this probability on.
export const MARKED_RISK = 0.05;
const SEVERITIES = ["alarm", "warning", "info"];

const yardOf = remembered((document) => document && unrollYard(document));

export const isReleased = (cut) => cut.state === "rolling" || cut.state === "stalled";
export const isStanding = (cut) => cut.state === "held" || cut.state === "stalled";
/** Of a wagon as the list has it. */
export const isBarred = (wagon) => Boolean(wagon?.no_hump || wagon?.no_retarder || wagon?.unknown_mark);
export const mayStall = (cut) => !isStanding(cut) && cut.stall_risk >= MARKED_RISK;
export const conflictsOf = (cut) => cut.separation.filter(({ risk }) => risk >= MARKED_RISK);
export const stageIsCapped = (braking) => Boolean(braking.limit) && braking.limit.cause !== "none";
export const couplesHard = (cut, yard) => cut.coupling_speed_mps?.p50 > yard.limits.max_coupling_speed_mps;

/** The plan's cuts, which have wagons and speed bands, with the fresher advice laid over them. */
function mergeCuts(advice, plan) {
  const keyOf = (cut, train) => JSON.stringify([cut.train ?? train, cut.id]);
  const planned = new Map(plan?.cuts.map((cut) => [keyOf(cut, plan.train), cut]));
  const cuts = advice.cuts.map((cut) => {
    const key = keyOf(cut, advice.train ?? plan?.train);
    const { wagons, speed_band_mps } = planned.get(key) ?? {};
    return { wagons, speed_band_mps, train: advice.train, ...cut, key, advised: true };
  });
  if (!plan || (advice.train ?? plan.train) !== plan.train || advice.mode === "idle") return cuts;
  const keys = [...planned.keys()];
  const lastAdvised = Math.max(-1, ...cuts.map(({ key }) => keys.indexOf(key)));
  // The plan's times are moved to follow on from the advice's, so that the list counts down in order.
  const slip_s = planned.get(keys[lastAdvised])?.release_in_s - cuts.at(-1)?.release_in_s;
  const planAge_s = Number.isFinite(slip_s) ? slip_s : (advice.t - plan.t) * (advice.time_scale ?? 1);
  for (const key of keys.slice(lastAdvised + 1)) {
    const [cut, ahead] = [planned.get(key), cuts.at(-1)];
    if (isReleased(cut)) continue;
    const position_m = ahead && !isReleased(ahead) ? ahead.position_m - (ahead.length_m ?? 0) : cut.position_m;
    cuts.push({ train: plan.train, ...cut, key, position_m, release_in_s: cut.release_in_s - planAge_s });
  }
  return cuts;
}

/** A cut that stands will not roll as forecast, so its stages and its forecast are not shown. */
const withoutForecast = (cut) => (isStanding(cut) ? { ...cut, braking: [], separation: [], coupling_speed_mps: null, speed_band_mps: null } : cut);

/** After the alarms comes the alert that the train stands for. */
function byPriority({ alerts, humping }) {
  const isReason = (alert) => humping.speed_mps === 0 && isAbout(humping.pause?.why, alert);
  const usual = (alert) => 2 * SEVERITIES.indexOf(alert.severity) + Number(Boolean(alert.acknowledged));
  const rank = (alert) => (isReason(alert) ? Math.min(usual(alert) - 0.5, 1.5) : usual(alert));
  return [...alerts].sort((a, b) => rank(a) - rank(b) || b.since - a.since);
}

export function makeView(link, problem, pickedKey) {
  const parts = problem === "unreadable" || problem === "sign_in" ? {} : link.parts;
  const advice = problem ? null : parts.advice;
  const plan = problem ? null : parts.plan;
  const cuts = advice ? mergeCuts(advice, plan).map(withoutForecast) : [];
  const picked = cuts.find(({ key }) => key === pickedKey);
  const isReplay = Boolean(link.source?.replay);
  const isShadow = Boolean(advice?.shadow || parts.status?.shadow);
  const isOperator = link.session?.role === "operator";
  const demoSpeed = isReplay ? null : parts.status?.speed;
  const isExpected = problem === "connecting" || problem === "sign_in" || (problem === "starting" && demoSpeed);
  return {
    problem,
    // No hump waits for a replay or a shadow, so a gap in one is no alarm.
    isOutage: Boolean(problem) && !isExpected && !isReplay && !isShadow,
    advice,
    plan,
    cuts,
    yard: yardOf(parts.yard),
    health: parts.health,
    alerts: advice ? byPriority(advice) : [],
    picked,
    shown: picked ?? cuts.findLast(isReleased) ?? cuts[0],
    absent: parts.yard?.sensors?.absent ?? [],
    isShadow,
    replay: isReplay ? parts.replay : null,
    isReplay,
    isOperator,
    mayCommand: isOperator && !isReplay && Boolean(link.head?.broker) && parts.status?.state === "online",
    demoSpeed,
  };
}
