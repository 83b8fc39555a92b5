"""Wagons and cuts as a cut list gives them."""

from collections import Counter
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from hump_config.base import Id, MessageModel

MAX_WAGONS_PER_CUT = 100
MAX_WAGONS_PER_TRAIN = 1000
MAX_REMARK_CHARACTERS = 200
UNKNOWN_TYPE = "unknown"
Mark = Literal["no_hump", "no_retarder", "no_strike", "careful", "harmless"]
# Published, for numbers of eight digits. The other first digits stand for wagons of mixed kinds.
_TYPE_BY_FIRST_DIGIT = {"2": "covered", "4": "flat", "6": "gondola", "7": "tank"}


def type_by_number(number: str) -> str:
    is_number = len(number) == 8 and number.isascii() and number.isdigit()
    return _TYPE_BY_FIRST_DIGIT.get(number[0], UNKNOWN_TYPE) if is_number else UNKNOWN_TYPE


class Wagon(MessageModel):
    number: str | None = Field(None, max_length=64)
    type: Id = Field(UNKNOWN_TYPE, description="If left out, it is taken from the number.")
    mass_t: float = Field(ge=5, le=1000)
    length_m: float | None = Field(None, ge=5, le=70)
    base_m: float | None = Field(None, ge=2, le=60)
    axles: int | None = Field(None, ge=2, le=32, multiple_of=2)
    careful: bool = False
    no_hump: bool = False
    no_strike: bool = Field(False, description="It must not be struck. It also couples with care.")
    no_retarder: bool = Field(False, description="It must not pass a working retarder, so its cut is held.")
    unknown_mark: str | None = Field(
        None, max_length=MAX_REMARK_CHARACTERS, description="A mark that is not understood. Its cut is held."
    )
    remark: str | None = Field(
        None, max_length=MAX_REMARK_CHARACTERS, description="Shown to the operator, and not acted on."
    )
    mass_in_doubt: bool = Field(False, description="The mass is a share of the cut's, not the wagon's own.")
    least_mass_t: float | None = Field(
        None, ge=5, le=1000, description="With mass_in_doubt: the least that it can weigh, if above its tare."
    )
    tare_t: float | None = Field(None, ge=5, le=500)

    @model_validator(mode="before")
    @classmethod
    def _typed(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("type") in (None, ""):
            return {**data, "type": type_by_number(str(data.get("number")))}
        return data


class Cut(MessageModel):
    id: Id
    track: Id
    no_hump: bool = False
    wagons: tuple[Wagon, ...] = Field(min_length=1, max_length=MAX_WAGONS_PER_CUT)

    @property
    def must_not_roll(self) -> bool:
        return self.no_hump or any(w.no_hump or w.no_retarder or w.unknown_mark for w in self.wagons)

    @property
    def unknown_marks(self) -> list[str]:
        return list(dict.fromkeys(wagon.unknown_mark for wagon in self.wagons if wagon.unknown_mark))

    @property
    def remarks(self) -> list[str]:
        return list(dict.fromkeys(wagon.remark for wagon in self.wagons if wagon.remark))

    @property
    def careful(self) -> bool:
        return any(wagon.careful or wagon.no_strike for wagon in self.wagons)

    @property
    def must_not_be_struck(self) -> bool:
        return any(wagon.no_strike for wagon in self.wagons)


def _check_cuts(cuts: tuple[Cut, ...]) -> tuple[Cut, ...]:
    wagons = sum(len(cut.wagons) for cut in cuts)
    if wagons > MAX_WAGONS_PER_TRAIN:
        raise ValueError(f"{wagons} wagons: a train may have at most {MAX_WAGONS_PER_TRAIN}")
    for cut_id, count in Counter(cut.id for cut in cuts).items():
        if count > 1:
            raise ValueError(f"cut id {cut_id!r} is used {count} times")
    return cuts


Cuts = Annotated[tuple[Cut, ...], Field(max_length=MAX_WAGONS_PER_TRAIN), AfterValidator(_check_cuts)]
