// What the advisor was never told, or does not trust. Its value in `health` is a stand-in, never to be shown.

/** The pusher and the weather have no id. */
export const isUnknown = (health, stream, id = "") => Boolean(health?.unknown?.[stream]?.includes(id));
