// An alarm sounds until it is acknowledged; a warning sounds once.

import { preference } from "./preferences.js";

const TONES_HZ = { alarm: [880, 660, 880, 660], warning: [520, 520] };
const TONE_S = 0.16;
const REPEAT_MS = 2500;
// The screen is blanked at once, but a gap shorter than this is not worth a sound.
const OUTAGE_MS = 1000;

let audio = null;
let heard = new Set();
let alarmIsUp = false;
let lastAlarmAt = -Infinity;
let outageSince = null;
let outageIsKnown = true; // a page that has had no advice yet has lost none

/** Browsers keep a page silent until someone has pressed a key or clicked on it. */
export function soundIsBlocked() {
  return audio ? audio.state !== "running" : !navigator.userActivation?.hasBeenActive;
}

function wake() {
  audio ??= new AudioContext();
  if (audio.state === "suspended") audio.resume();
}

export function play(severity) {
  if (preference("sound") === "off") return;
  wake();
  if (audio.state !== "running") return;
  TONES_HZ[severity].forEach((frequency, index) => {
    const start = audio.currentTime + index * 1.25 * TONE_S;
    const tone = new OscillatorNode(audio, { type: "triangle", frequency });
    const volume = new GainNode(audio, { gain: 0 });
    volume.gain.setTargetAtTime(0.4, start, 0.005);
    volume.gain.setTargetAtTime(0, start + 0.8 * TONE_S, 0.01);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + TONE_S);
  });
}

function repeatAlarm() {
  const now = performance.now();
  const outage = !outageIsKnown && outageSince !== null && now - outageSince > OUTAGE_MS;
  if ((alarmIsUp || outage) && now - lastAlarmAt > REPEAT_MS) {
    lastAlarmAt = now;
    play("alarm");
  }
}

export const outageNeedsAcknowledging = () => outageSince !== null && !outageIsKnown;

export function acknowledgeOutage() {
  outageIsKnown = true;
}

export function soundAlerts({ problem, alerts, isReplay, isShadow }) {
  if (isReplay || isShadow) {
    [alarmIsUp, outageSince] = [false, null];
    return;
  }
  if (problem) {
    outageSince ??= performance.now();
    alarmIsUp = false;
  } else {
    [outageSince, outageIsKnown] = [null, false];
    const open = alerts.filter((alert) => !alert.acknowledged);
    // Not by `since`, which moves with the service's clock.
    const warnings = open.filter(({ severity }) => severity === "warning").map((a) => `${a.code} ${a.subject}`);
    alarmIsUp = open.some(({ severity }) => severity === "alarm");
    if (!alarmIsUp && warnings.some((warning) => !heard.has(warning))) play("warning");
    heard = new Set(warnings);
  }
  repeatAlarm();
}

for (const type of ["click", "keyup"]) addEventListener(type, wake);
setInterval(repeatAlarm, 250);
