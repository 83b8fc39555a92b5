"""Risk levels, trade-offs and the follower that the planner plans for. All values are assumed."""

from typing import Annotated

from pydantic import Field

from hump_config.base import FileModel, NonNegative, Positive

Risk = Annotated[float, Field(ge=1e-6, le=0.5)]


class PlanningSettings(FileModel):
    members: int = Field(256, ge=32, le=4096, multiple_of=32, description="Members of a forecast.")
    follower_reaction_s: float = Field(
        0.0, ge=0, le=3, description="0 for automatic control. Above 0, advice is for a person this late."
    )
    fix_ahead_s: Positive = Field(4.0, description="A person's advice is fixed this long before entry.")
    max_humping_speed_mps: Positive | None = Field(None, description="Lowers the yard's top speed.")

    separation_risk: Risk = Field(
        0.003, description="Accepted chance of too short an interval at a switch or fouling point, or no gap."
    )
    retarder_interval_risk: Risk = Field(0.05, description="The same at a shared retarder.")
    skateman_risk: Risk = Field(0.003, description="Accepted chance that a skateman comes late.")
    entry_speed_risk: Risk = Field(0.001, description="Accepted chance of entering a brake too fast.")
    stall_risk: Risk = Field(0.001, description="Accepted chance of a stop short of the sorting track.")
    hold_risk: Risk = Field(
        0.04, description="A cut is held if at best it stalls, overspeeds or crashes with this chance."
    )
    worn_hold_risk: Risk = Field(
        0.005, description="The same for overspeed and crashes on a worn route, where many cuts are near it."
    )

    impact_cost_m: Positive = Field(
        200.0, description="Metres of gap that are as bad as one coupling above the limit."
    )
    gap_cost_s_per_m: Positive = Field(0.04, description="Humping time that a metre of gap is worth.")
    careful_coupling_speed_mps: Positive = Field(
        0.83, description="The limit for a careful cut, and for what follows it onto its track."
    )
    crash_speed_mps: Positive = Field(2.5, description="A coupling above this does damage.")
    min_exit_speed_mps: Positive = Field(0.7, description="No cut is braked below this.")
    min_skate_exit_speed_mps: Positive = Field(
        1.0, description="Nor below this on skates, which are less exact."
    )
    min_descent_speed_mps: Positive = Field(2.8, description="Nor below this before its last brake.")
    probe_below_v2: NonNegative = Field(
        85.0, description="A cut from which the first position can take fewer (m/s)² is tried there, early."
    )
    worn_below: float = Field(0.8, gt=0, le=1, description="Share of its rating below which a route is worn.")
    locomotive_s: NonNegative = Field(120.0, description="Time that a plan allows for taking a cut away.")

    exit_speed_sd_mps: NonNegative = Field(0.06, description="Error of an exit speed at the last brake.")
    descent_exit_speed_sd_mps: NonNegative = Field(0.12, description="The same at earlier positions.")
    person_exit_error_factor: Positive = Field(2.4, description="Both are this much larger with a person.")
    skate_exit_speed_sd_mps: NonNegative = Field(0.15, description="Error of an exit speed on skates.")
    learned_resistance_sd_n_per_kn: Positive = Field(
        0.13, description="What stays unknown of a cut's resistance by its last brake."
    )
    interval_sd_s: NonNegative = Field(0.07, description="Error of a forecast interval that no member has.")
    interval_sd_per_s2: NonNegative = Field(
        2.7e-4, description="Its growth with the square of the time to go."
    )
    track_model_sd_n_per_kn: NonNegative = Field(0.03, description="Error of the model in a sorting track.")
