"""Follow the advice for one retarder: python follower.py HOST PORT YARD RETARDER"""

import json
import queue
import sys
import time

import paho.mqtt.client as mqtt

host, port, yard, retarder = sys.argv[1:]
inbox = queue.SimpleQueue()


def select(stage):
    """Drive your equipment here. None means no valid advice: hand over to the operator."""
    print("manual" if stage is None else f"stage {stage}", flush=True)


client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_connect = lambda *_: client.subscribe(f"hump/v1/{yard}/retarders/{retarder}")
client.on_message = lambda _client, _data, message: inbox.put(message)
client.connect_async(host, int(port), keepalive=2)
client.loop_start()

stage, deadline, selected = None, 0.0, "nothing yet"
while True:
    try:
        message = inbox.get(timeout=0.02)
        advice = json.loads(message.payload)
        # Never longer than the advice's own life, even if this machine's clock is behind.
        life_s = advice["valid_until"] - max(time.time(), advice["t"])
        if life_s > 0 and not message.retain:
            stage, deadline = int(advice["stage"]), time.monotonic() + life_s
    except (queue.Empty, ValueError, KeyError, TypeError):
        pass  # silence and nonsense both let the last advice run out
    wanted = stage if time.monotonic() < deadline else None
    if wanted != selected:
        selected = wanted
        select(selected)
