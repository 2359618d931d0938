"""Whether a growth rate is defined, and why not. The numbers are stored in results."""

from enum import IntEnum


class GrowthStatus(IntEnum):
    DEFINED = 0
    UNSETTLED = 1
    INFECTION_IMPORTED = 2
    NOISE_DOES_NOT_VANISH = 3
    NO_DISEASE_FREE_STATE = 4
    NOT_DIFFERENTIABLE = 5
    NO_STATIONARY_LAW = 6
    DIVERGED = 7


EXPLANATIONS = {
    GrowthStatus.UNSETTLED: "may be off by more than its standard error, since the disease-free "
    "dynamics had not settled within its run; set a longer growth.t_end",
    GrowthStatus.INFECTION_IMPORTED: "is undefined: infection arrives even when there is none, "
    "so there is no disease-free state",
    GrowthStatus.NOISE_DOES_NOT_VANISH: "is undefined: noise in an infected compartment does not "
    "vanish in proportion to the infection",
    GrowthStatus.NO_DISEASE_FREE_STATE: "is undefined: without infection the noiseless model does "
    "not settle, so there is no disease-free state",
    GrowthStatus.NOT_DIFFERENTIABLE: "is undefined: a rate has no finite slope at zero infection",
    GrowthStatus.NO_STATIONARY_LAW: "is undefined: without infection, noise moves a compartment "
    "that nothing pulls back, so there is no long-run disease-free law",
    GrowthStatus.DIVERGED: "could not be computed: the disease-free dynamics stopped being finite; "
    "try a shorter growth.dt",
}

FLAG_ATTRIBUTES = {
    "flag_values": [status.value for status in GrowthStatus],
    "flag_meanings": " ".join(status.name.lower() for status in GrowthStatus),
}
