from toricdesign.analysis.aliasing.aliased_effects import (
    AliasedEffects as AliasedEffects,
)  # FORWARD
