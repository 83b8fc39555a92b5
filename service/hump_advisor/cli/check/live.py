"""`check --live`: what each Modbus device reads now."""

import asyncio

from hump_advisor.cli.check.files import Checked
from hump_config.places import printable
from hump_hwio.drivers.survey import Survey, survey


def add_live_values(checked: Checked) -> bool:
    """Returns whether the service could use every device."""

    async def read_all() -> list[Survey]:
        return await asyncio.gather(*(survey(device, checked.layout) for device in checked.devices))

    surveys = asyncio.run(read_all())
    checked.facts["live"] = [
        {"device": s.device, "failure": s.failure, "values": [value._asdict() for value in s.values]}
        for s in surveys
    ]
    for found in surveys:
        checked.lines.append(f"{printable(found.device)}: {found.failure or 'it answers'}")
        width = max((len(value.name) for value in found.values), default=0)
        for value in found.values:
            shown = "no value" if value.value is None else str(value.value).lower()
            checked.lines.append(f"  {value.name:{width}}  {value.address:18} raw {value.raw:12} {shown}")
        checked.warnings += found.doubts
    return not any(found.failure for found in surveys)
