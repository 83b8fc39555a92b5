"""Settings of tracking. All are assumed values: spreads are standard deviations."""

from pydantic import Field

from hump_config.base import FileModel, NonNegative, Positive


class TrackingSettings(FileModel):
    edge_sd_s: Positive = Field(0.04, description="Scatter of a circuit edge about its mean delay.")
    fill_delay_s: NonNegative = Field(
        0.4, description="Delay of the track-fill reading, until it is learned."
    )
    uncoupled_after_share: float = Field(
        0.25,
        ge=0,
        le=0.5,
        description="Share of a cut that is past the crest when it is uncoupled, unless cuts show otherwise.",
    )
    weigher_sd: Positive = Field(0.03, description="Error of one axle load, as a share of it.")
    listed_mass_sd: Positive = Field(0.03, description="Error of a correctly listed mass, as a share of it.")
    resistance_noise_n_per_kn: Positive = Field(
        0.15, description="Resistance that the model lacks, averaged over one second."
    )
    resistance_growth_per_mps: float = Field(
        0.02, ge=0, le=0.2, description="Share by which basic resistance grows per m/s, until it is learned."
    )
    turn_factor_sd: Positive = Field(0.2, description="Spread of switch and curve losses between cuts.")
    track_bias_sd_n_per_kn: Positive = Field(0.08, description="Error of a sorting track's stated grade.")
    gust_time_s: Positive = Field(10.0, description="How long a gust lasts.")
    wagon_bite_sd: Positive = Field(0.1, description="Spread of retarder bite between wagons.")
    retarder_bite_sd: Positive = Field(0.04, description="Spread of bite between sound retarders.")
    retarder_lag_sd: Positive = Field(0.15, description="Spread of lags between retarders, as a share.")
    bite_slope_per_mps: float = Field(
        -0.01, ge=-0.1, le=0, description="Share by which bite changes per m/s, until it is learned."
    )
    weak_bite: float = Field(0.75, gt=0, lt=1, description="A retarder or cut below this share is named.")
    failed_bite: float = Field(0.45, gt=0, lt=1, description="A sudden fall below this share is an alarm.")
    dragging_n_per_kn: Positive = Field(8.0, description="A cut above this basic resistance is named.")
    sensor_silence_s: Positive = Field(2.0, description="A radar or the pusher is missed after this long.")
