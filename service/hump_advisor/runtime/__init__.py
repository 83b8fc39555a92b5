"""The live service: asyncio, MQTT, the embedded broker, metrics."""
