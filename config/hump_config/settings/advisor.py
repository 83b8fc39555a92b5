"""The settings that decide the advice. A recording keeps exactly these."""

from typing import Self

from hump_config.base import FileModel
from hump_config.settings.planning import PlanningSettings
from hump_config.settings.rolling import RollingSettings
from hump_config.settings.shadow import ShadowSettings
from hump_config.settings.skates import SkateSettings
from hump_config.settings.stability import StabilitySettings
from hump_config.settings.tracking import TrackingSettings


class AdvisorSettings(FileModel):
    rolling: RollingSettings = RollingSettings()
    tracking: TrackingSettings = TrackingSettings()
    stability: StabilitySettings = StabilitySettings()
    skates: SkateSettings = SkateSettings()
    planning: PlanningSettings = PlanningSettings()
    shadow: ShadowSettings = ShadowSettings()

    def in_shadow(self) -> Self:
        return self.model_copy(update={"shadow": ShadowSettings(enabled=True)})
